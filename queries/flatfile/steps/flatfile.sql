-- Each selected record in eGSIM's names and units. What cannot be trusted is NULL.
-- $component: of the motion
-- $g: gravity in m/s²
-- Reads: selected
SELECT
    record_id, r.event_id, r.station_id, r.sensor,
    origin_time AS event_time, event_latitude, event_longitude, depth_km AS event_depth, magnitude,
    latitude AS station_latitude, longitude AS station_longitude, elevation_m, depth_m AS sensor_depth_m,
    epicentral_km AS repi, hypocentral_km AS rhypo, back_azimuth_deg,
    component, highpass_hz, lowpass_hz, shortest_period_s AS shortest_period, longest_period_s AS longest_period,
    if(usable, g.pga_m_s2 / $g, NULL) AS PGA,
    if(usable_pgv, 100 * pgv_m_s, NULL) AS PGV,
    if(usable, cav_m_s / $g, NULL) AS CAV,
    if(usable, arias_m_s, NULL) AS IA,
    if(usable, duration_5_75_s, NULL) AS RSD575,
    if(usable, duration_5_95_s, NULL) AS RSD595
FROM _records AS r
SEMI JOIN selected USING (record_id)
JOIN ground_motions AS g USING (record_id)
WHERE component = $component AND longest_period_s IS NOT NULL;
