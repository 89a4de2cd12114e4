-- Sensors, and the station table's columns
-- $station = NULL: one station
FROM stations WHERE station_id = coalesce($station, station_id) ORDER BY station_id, depth_m, sensor;
