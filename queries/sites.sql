-- Where is each station, and what does the station table say of it?
-- One row a station. Each column is from the shallowest sensor that has a value.
CREATE OR REPLACE VIEW sites AS
SELECT
    station_id,
    any_value(COLUMNS(* EXCLUDE (station_id, sensor, depth_m)) ORDER BY sensor = 'borehole', depth_m, sensor)
FROM stations
GROUP BY station_id;
