-- What does H/V look like in each class of site?
-- Saita and others, figure 7.
-- $column: a column of `stations`, such as a landform
-- $source = noise: noise or earthquake
SELECT class, station_id, frequency_hz, geo_mean(hv) AS hv
FROM hvsr_curves
JOIN (SELECT station_id, sensor, COLUMNS(lambda name: name = $column) AS class FROM stations)
    USING (station_id, sensor)
WHERE source = $source
GROUP BY ALL
ORDER BY ALL;
