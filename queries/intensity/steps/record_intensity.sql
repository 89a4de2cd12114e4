-- Each selected record's JMA intensity, as reported and on the scale.
-- Reads: selected
SELECT
    record_id, selected.event_id, selected.station_id, selected.sensor, intensity,
    jma_reported(intensity) AS reported,
    jma_scale(intensity) AS scale,
    pga_m_s2, pgv_m_s, complete, lacks, r_km
FROM selected
JOIN ground_motion USING (record_id)
JOIN records USING (record_id)
ORDER BY record_id;
