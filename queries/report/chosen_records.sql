-- Records
-- $station = NULL: of one station
-- $event = NULL: of one earthquake
SELECT
    record_id, magnitude, hypocentral_km, pga_m_s2, pick_source AS s_pick, nullif(array_to_string(flags, ', '), '') AS flags,
    (SELECT string_agg(DISTINCT code, ', ') FROM warnings AS w WHERE w.record_id = r.record_id) AS warnings,
    nullif(excluded, false) AS excluded
FROM _records AS r
WHERE station_id = coalesce($station, station_id) AND ($event::TEXT IS NULL OR event_id = $event)
ORDER BY if($event::TEXT IS NULL, epoch(start_time), hypocentral_km), record_id;
