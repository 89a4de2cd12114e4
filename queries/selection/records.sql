-- Each record with its event and its sensor's position. View `record_details` adds the user's columns.
CREATE OR REPLACE VIEW _records AS
SELECT
    records.*,
    events.origin_time,
    events.magnitude,
    events.depth_km,
    events.latitude AS event_latitude,
    events.longitude AS event_longitude,
    stations.* EXCLUDE (station_id, sensor),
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
