-- Which records of one event, at one station, lie above that station's deepest sensor?
-- The filters judge the upper record; its base comes with it, however weak its motion.
-- $base_sensor = NULL: the sensor to take as the input
CREATE OR REPLACE TEMP TABLE possible_pairs AS
WITH bases AS (
    SELECT DISTINCT ON (station_id) station_id, sensor AS base_sensor, depth_m AS base_depth_m
    FROM (SELECT station_id, sensor, depth_m FROM stations)
    SEMI JOIN (FROM records WHERE event_id IS NOT NULL) USING (station_id, sensor)
    WHERE sensor = coalesce($base_sensor, sensor) AND ($base_sensor IS NOT NULL OR depth_m > 0 OR sensor = 'borehole')
    ORDER BY station_id, sensor != 'borehole', depth_m DESC NULLS LAST, sensor
)

SELECT
    upper.record_id,
    base.record_id AS base_record_id,
    upper.event_id, upper.station_id, upper.sensor, base_sensor,
    coalesce(upper.depth_m, if(upper.sensor = 'surface', 0, NULL)) AS depth_m,
    base_depth_m, upper.pga_m_s2, upper.calibrated, upper.calibrated = base.calibrated AS alike
FROM record_details AS upper
SEMI JOIN selected USING (record_id)
JOIN bases USING (station_id)
JOIN record_details AS base
    ON base.event_id = upper.event_id AND base.station_id = upper.station_id AND base.sensor = base_sensor
WHERE upper.sensor != base_sensor AND NOT base.excluded
    AND coalesce(upper.depth_m < base_depth_m OR upper.depth_m = base_depth_m AND $base_sensor IS NOT NULL, true);

CREATE OR REPLACE TEMP TABLE sensor_pairs AS FROM possible_pairs WHERE alike;

FROM possible_pairs;
