-- How well does each pair of methods agree?
-- Reads `source` as `method_curves` does. One row a pair of methods, band and station, and one for
-- all stations together.
--   methods: only these; of two, the earlier is the standard, b. By default an inversion is, else ssr.
CREATE OR REPLACE MACRO method_agreement(
    reference, methods TEXT[] := NULL, bands_hz DOUBLE[] := [0.5, 1, 2, 4, 8, 16], source := 'amplifications'
) AS TABLE
WITH _compared AS (
    SELECT
        *,
        log10(amplification) AS level,
        dense_rank() OVER (
            ORDER BY list_position(methods, method), method NOT LIKE 'inversion%', method NOT LIKE 'ssr%', method
        ) AS turn
    FROM method_curves(
        reference, printf('log_grid(%s, %s)', list_min(bands_hz)::TEXT, list_max(bands_hz)::TEXT), source
    )
    WHERE methods IS NULL OR list_contains(methods, method)
),

paired AS (
    SELECT
        a.method AS method_a,
        b.method AS method_b,
        a.station_id,
        a.frequency_hz,
        a.level AS a,
        b.level AS b,
        arg_max(a.frequency_hz, a.level) OVER curve AS peak_a_hz,
        arg_max(a.frequency_hz, b.level) OVER curve AS peak_b_hz
    FROM _compared AS a
    JOIN _compared AS b
        ON a.station_id = b.station_id AND a.frequency_hz = b.frequency_hz AND a.turn > b.turn
        AND coalesce(a.sensor = b.sensor, true)
    WINDOW curve AS (PARTITION BY a.method, b.method, a.station_id)
),

bands AS (
    SELECT edge AS low_hz, lead(edge) OVER (ORDER BY edge) AS high_hz FROM (SELECT unnest(bands_hz) AS edge)
),

banded AS (
    SELECT *, 'all' AS band, -2 AS place FROM paired
    UNION ALL
    SELECT *, 'peak', -1 FROM paired WHERE abs(log2(frequency_hz / peak_b_hz)) <= 1 / 3
    UNION ALL
    SELECT paired.*, printf('%g-%g', low_hz, high_hz), low_hz
    FROM paired
    JOIN bands ON frequency_hz >= low_hz AND frequency_hz < high_hz
)

SELECT
    method_a,
    method_b,
    station_id,
    band,
    count(*) AS n_values,
    avg((abs(a - b) <= log10(2))::INTEGER) AS within_2,
    avg((abs(a - b) <= log10(3))::INTEGER) AS within_3,
    CASE WHEN n_values >= 3 THEN corr(a, b) END AS pearson_r,
    pow(10, median(a - b)) AS median_ratio,
    CASE WHEN station_id IS NOT NULL THEN any_value(peak_a_hz) END AS peak_a_hz,
    CASE WHEN station_id IS NOT NULL THEN any_value(peak_b_hz) END AS peak_b_hz
FROM banded
GROUP BY GROUPING SETS ((method_a, method_b, band, place), (method_a, method_b, band, place, station_id))
ORDER BY station_id NULLS FIRST, list_position(methods, method_b), method_b, method_a, place;
