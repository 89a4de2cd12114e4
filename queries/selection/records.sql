-- Each record with its event and where its sensor then stood. View `record_details` adds the user's columns.
-- A record of format 1 has no position of its own, and takes its sensor's last.
CREATE OR REPLACE VIEW _records AS
SELECT
    records.* EXCLUDE (sensor_position),
    events.origin_time,
    events.magnitude,
    events.depth_km,
    events.latitude AS event_latitude,
    events.longitude AS event_longitude,
    if(sensor_position IS NULL, stations.latitude, sensor_position.latitude) AS latitude,
    if(sensor_position IS NULL, stations.longitude, sensor_position.longitude) AS longitude,
    coalesce(sensor_position.elevation_m, stations.elevation_m) AS elevation_m,
    coalesce(sensor_position.depth_m, stations.depth_m) AS depth_m,
    if(sensor_position IS NULL, stations.x_m, sensor_position.x_m) AS x_m,
    if(sensor_position IS NULL, stations.y_m, sensor_position.y_m) AS y_m,
    record_id IN (SELECT record_id FROM exclusions WHERE record_id IS NOT NULL)
    -- In a lake of format 1, an exclusion follows its record by its start.
    OR (station_id, sensor, start_time) IN (
        SELECT (station_id, sensor, start_time) FROM exclusions WHERE known_by IS NULL
    ) AS excluded
FROM records
LEFT JOIN events USING (event_id)
LEFT JOIN (
    SELECT station_id, sensor, latitude, longitude, elevation_m, depth_m, x_m, y_m FROM stations
) AS stations USING (station_id, sensor);
