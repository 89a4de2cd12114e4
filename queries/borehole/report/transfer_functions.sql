-- Transfer function
-- From the deepest sensor to the shallowest. Every borehole's is on its station's page.
-- $station = NULL: one station
SELECT station_id, estimator || ' (' || component || ')' AS series, frequency_hz AS x, gain AS y
FROM transfer_functions
SEMI JOIN (
    SELECT DISTINCT ON (station_id) station_id, sensor
    FROM (SELECT station_id, sensor, depth_m FROM stations)
    SEMI JOIN transfer_functions USING (station_id, sensor)
    ORDER BY depth_m, sensor
) USING (station_id, sensor)
WHERE station_id = coalesce($station, station_id) AND frequency_hz > 0
    AND component = if(estimator IN ('amplitude_ratio', 'theory', 'theory_smoothed'), 'h', 'rotary')
ORDER BY station_id, series, x;
