-- Which stations would make the best reference for a target?
-- Fukushima and Nagao advise a near one. Candidates are ranked by the sum of their ranks in
-- separation, common events and PSR dispersion. The dispersion is NULL until `psr` has run.
-- $target: the station whose amplification is wanted
-- $min_events = 1: fewest earthquakes that both recorded
WITH places AS (
    SELECT station_id, latitude, longitude, x_m, y_m FROM sites
),

shared AS (
    SELECT other.station_id, count(DISTINCT event_id) AS common_events
    FROM records AS target
    JOIN records AS other USING (event_id)
    WHERE target.station_id = $target AND other.station_id != $target
    GROUP BY other.station_id
    HAVING common_events >= $min_events::INTEGER
),

candidates AS (
    SELECT
        shared.station_id AS reference_id,
        separation_km(target, other) AS separation_km,
        common_events,
        psr_pairs.sigma_log10
    FROM shared
    JOIN places AS other USING (station_id)
    JOIN places AS target ON target.station_id = $target
    LEFT JOIN psr_pairs
        ON psr_pairs.target_id = $target AND psr_pairs.reference_id = shared.station_id
        AND psr_pairs.selection = 'all'
),

scored AS (
    SELECT
        *,
        rank() OVER (ORDER BY separation_km NULLS LAST)
        + rank() OVER (ORDER BY common_events DESC)
        + rank() OVER (ORDER BY sigma_log10 NULLS LAST) AS rank_sum
    FROM candidates
)

SELECT row_number() OVER (ORDER BY rank_sum, separation_km, reference_id) AS rank, * EXCLUDE (rank_sum)
FROM scored
ORDER BY rank;
