-- The pairs of records, numbered in order of station.
-- Reads: sensor_pairs
SELECT
    (row_number() OVER (ORDER BY station_id, record_id))::INTEGER AS pair_no,
    record_id, station_id, sensor, base_sensor, pga_m_s2
FROM sensor_pairs;
