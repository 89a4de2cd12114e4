-- Each pair's dispersion: sigma averaged over the band, each frequency weighted by its share in Hz.
-- $min_coverage: a pair with a sigma over less of the band than this has no average
CREATE OR REPLACE TEMP TABLE pairs AS
WITH in_band AS (
    SELECT frequency_hz AS f FROM grid WHERE frequency_hz BETWEEN $low_hz AND $high_hz
),

-- A frequency stands for everything nearer to it than to its neighbours.
shares AS (
    SELECT
        f AS frequency_hz,
        (coalesce((f + lead(f) OVER by_f) / 2, $high_hz) - coalesce((f + lag(f) OVER by_f) / 2, $low_hz))
        / ($high_hz - $low_hz) AS share
    FROM in_band
    WINDOW by_f AS (ORDER BY f)
),

averaged AS (
    SELECT
        target_no, reference_no, selection,
        round(sum(share), 9) AS coverage,
        sum(sigma_log10 * share) / sum(share) AS sigma
    FROM pair_curves
    JOIN shares USING (frequency_hz)
    GROUP BY ALL
)

SELECT
    if(swapped, b.station_id, a.station_id) AS target_id,
    if(swapped, a.station_id, b.station_id) AS reference_id,
    selection,
    separation_km,
    n_events,
    CASE WHEN coverage >= $min_coverage THEN sigma END AS sigma_log10,
    coverage
FROM averaged
JOIN candidates USING (target_no, reference_no)
JOIN pair_counts USING (target_no, reference_no, selection)
JOIN selected_stations AS a ON a.station_no = target_no
JOIN selected_stations AS b ON b.station_no = reference_no
CROSS JOIN (VALUES (false), (true)) AS directions (swapped);

FROM pairs;
