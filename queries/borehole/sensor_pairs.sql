-- Which records lie above their station's deepest sensor, which recorded the same event?
-- Reads `source`: record_id. One row an upper record; its base comes with it, however weak its motion.
--   base: the sensor to take as the input
CREATE OR REPLACE MACRO _sensor_pairs(source, base TEXT) AS TABLE
WITH _uppers AS (
    SELECT record_id FROM query('FROM ' || source)
),

bases AS (
    SELECT DISTINCT ON (station_id) station_id, sensor AS base_sensor, depth_m AS base_depth_m
    FROM (SELECT station_id, sensor, depth_m FROM main.stations)
    SEMI JOIN (FROM main.records WHERE event_id IS NOT NULL) USING (station_id, sensor)
    WHERE sensor = coalesce(base, sensor) AND (base IS NOT NULL OR depth_m > 0 OR sensor = 'borehole')
    ORDER BY station_id, sensor != 'borehole', depth_m DESC NULLS LAST, sensor
)

SELECT
    upper.record_id,
    lower.record_id AS base_record_id,
    upper.event_id, upper.station_id, upper.sensor, base_sensor,
    coalesce(upper.depth_m, if(upper.sensor = 'surface', 0, NULL)) AS depth_m,
    base_depth_m, upper.pga_m_s2, upper.calibrated, upper.calibrated = lower.calibrated AS alike
FROM _records AS upper
SEMI JOIN _uppers USING (record_id)
JOIN bases USING (station_id)
JOIN _records AS lower
    ON lower.event_id = upper.event_id AND lower.station_id = upper.station_id AND lower.sensor = base_sensor
WHERE upper.sensor != base_sensor AND NOT upper.excluded AND NOT lower.excluded
    AND coalesce(upper.depth_m < base_depth_m OR upper.depth_m = base_depth_m AND base IS NOT NULL, true);
