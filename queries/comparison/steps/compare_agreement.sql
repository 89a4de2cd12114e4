-- How well does each pair of methods agree: by band, for each station and for all together?
WITH paired AS (
    SELECT
        a.method AS method_a,
        b.method AS method_b,
        station_id,
        frequency_hz,
        a.level AS a,
        b.level AS b,
        arg_max(frequency_hz, a.level) OVER curve AS peak_a_hz,
        arg_max(frequency_hz, b.level) OVER curve AS peak_b_hz
    FROM compared AS a
    JOIN compared AS b USING (station_id, sensor, frequency_hz)
    WHERE list_position($methods::TEXT[], a.method) > list_position($methods::TEXT[], b.method)
    WINDOW curve AS (PARTITION BY a.method, b.method, station_id)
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
ORDER BY station_id NULLS FIRST, list_position($methods::TEXT[], method_b), method_a, place;
