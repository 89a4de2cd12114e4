-- How does amplification over a band relate to a column of the station table?
-- Fukushima and Nagao's figure 3 is 0.2–1 Hz against sediment thickness. The mean is geometric.
-- $column: a column of `stations`; pearson_r is given if it holds numbers
-- $low_hz = 0.2: bottom of the band
-- $high_hz = 1: top of the band
-- $method = NULL: one method; by default each
WITH averaged AS (
    SELECT
        method, station_id, sensor,
        geo_mean(amplification) AS amplification,
        min(frequency_hz) AS from_hz,
        max(frequency_hz) AS to_hz
    FROM site_amplification
    WHERE frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE AND method = coalesce($method, method)
    GROUP BY ALL
),

described AS (
    SELECT station_id, sensor, COLUMNS(lambda name: name = $column) AS value FROM stations
)

SELECT
    method, station_id, value, amplification, from_hz, to_hz,
    nullif(corr(log10(amplification), try_cast(value AS DOUBLE)) OVER (PARTITION BY method), 'nan') AS pearson_r
FROM averaged
JOIN described USING (station_id, sensor)
ORDER BY method, value, station_id;
