-- The mean station coefficient of each land class.
-- $column: the station table's column that holds the class
-- Reads: coefficients
SELECT class, avg(coefficient) AS coefficient, stddev_samp(coefficient) AS sigma, count(*) AS n_stations
FROM coefficients
JOIN (
    -- A class that is a whole number is written without its decimal point.
    SELECT station_id, sensor, regexp_replace(COLUMNS(lambda name: name = $column)::TEXT, '\.0$', '') AS class
    FROM stations
) USING (station_id, sensor)
WHERE class IS NOT NULL
GROUP BY class;
