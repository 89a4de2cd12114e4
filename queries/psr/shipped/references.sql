-- Which stations would make the best reference for a target?
-- Fukushima and Nagao advise a near one. Candidates are ranked by the sum of their ranks in
-- separation, common events, PSR dispersion, and Zhang and Matsunami's two checks: the peak of H/V, and
-- the sources' departure from ω². These need `psr`, some spectra and `invert`, and are NULL until then.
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

heard AS (
    FROM spectra
    WHERE event_id IS NOT NULL AND in_band AND usable AND usable_ud
        AND (station_id, sensor) IN (SELECT (station_id, sensor) FROM _selection() WHERE dropped_by IS NULL)
        AND recipe = (
            SELECT recipe FROM windows SEMI JOIN (FROM records WHERE event_id IS NOT NULL) USING (record_id)
            GROUP BY recipe ORDER BY recipe != 's-wave', count(*) DESC, recipe LIMIT 1
        )
),

candidates AS (
    SELECT
        shared.station_id AS reference_id,
        separation_km(target, other) AS separation_km,
        common_events,
        psr_pairs.sigma_log10,
        hv_peak,
        departure
    FROM shared
    JOIN places AS other USING (station_id)
    LEFT JOIN _hv_peak('heard') USING (station_id)
    LEFT JOIN (SELECT station_id, departure FROM reference_candidates WHERE method = 'inversion') USING (station_id)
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
        + rank() OVER (ORDER BY sigma_log10 NULLS LAST)
        + rank() OVER (ORDER BY hv_peak NULLS LAST)
        + rank() OVER (ORDER BY abs(ln(departure)) NULLS LAST) AS rank_sum,
        -- No nearness makes up for a resonance.
        coalesce(hv_peak > 2.5 OR abs(ln(departure)) > ln(1.5), false) AS resonates
    FROM candidates
)

SELECT row_number() OVER (ORDER BY resonates, rank_sum, separation_km, reference_id) AS rank, * EXCLUDE (rank_sum, resonates)
FROM scored
ORDER BY rank;
