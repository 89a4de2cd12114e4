-- Each record with its event and its sensor: the columns that `--where` can use.
CREATE OR REPLACE TEMP VIEW record_details AS
SELECT
    records.*,
    events.origin_time,
    events.magnitude,
    events.depth_km,
    events.latitude AS event_latitude,
    events.longitude AS event_longitude,
    stations.* EXCLUDE (station_id, sensor)
FROM records
LEFT JOIN events USING (event_id)
LEFT JOIN stations USING (station_id, sensor);
