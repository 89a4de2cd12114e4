-- What do the checks need to know of each selected record?
-- Reads: selected
SELECT
    selected.*,
    origin_time, event_latitude, event_longitude, depth_km, latitude, longitude, hypocentral_km, pga_m_s2,
    if(p_pick_source = 'predicted', NULL, epoch(p_time - origin_time)) AS p_s
FROM selected
JOIN (FROM _records WHERE station_id IN (SELECT station_id FROM selected)) USING (record_id)
ORDER BY record_no;
