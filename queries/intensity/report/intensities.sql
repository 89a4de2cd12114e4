-- JMA intensity of the records, strongest first
SELECT event_id, station_id, sensor, reported, scale, pga_m_s2, pgv_m_s, complete
FROM record_intensity
ORDER BY intensity DESC NULLS LAST;
