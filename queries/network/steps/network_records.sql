-- What do the checks need to know of each selected record, beyond table `selected`?
-- Reads: selected
SELECT
    record_no,
    origin_time, event_latitude, event_longitude, depth_km, latitude, longitude, hypocentral_km, pga_m_s2,
    CASE WHEN p_pick_source != 'predicted' THEN epoch(p_time - origin_time)
        WHEN pick_source IN ('user', 'header') THEN epoch(s_time - origin_time) / $vp_over_vs
    END AS p_s,
    coalesce(pick_source = 'predicted' OR p_pick_source = 'predicted' AND NOT list_contains(flags, 'starts_late'), false) AS unpicked,
    coalesce(list_contains(flags, 'mistimed'), false) AS mistimed
FROM selected
JOIN (FROM _records WHERE station_id IN (SELECT station_id FROM selected)) USING (record_id);
