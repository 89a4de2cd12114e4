-- Peak acceleration at each depth over that at the base (Lu and others, figure 3).
-- A component with any fault is left out, since its true peak may lie in the fault.
-- Where one sensor was turned to match the other, the horizontal peaks are those of `turned_peaks`.
-- Reads: sensor_pairs, turned_peaks
WITH sound AS (
    SELECT record_id, axis, peak_m_s2 FROM components WHERE len(flags) = 0 AND peak_m_s2 > 0
),

peaks AS (
    SELECT record_id, ['ns', 'ew', 'ud'][axis + 1] AS component, peak_m_s2 FROM sound
    UNION ALL
    SELECT record_id, 'h', max(peak_m_s2) FROM sound WHERE axis < 2 GROUP BY record_id HAVING count(*) = 2
),

-- Kept apart, or the planner joins every peak to every other by its component.
uppers AS MATERIALIZED (
    FROM sensor_pairs JOIN peaks USING (record_id)
)

SELECT
    event_id, station_id, sensor, base_sensor, depth_m, base_depth_m, y.component,
    coalesce(t.ratio, y.peak_m_s2 / x.peak_m_s2) AS ratio
FROM uppers AS y
JOIN peaks AS x ON x.record_id = y.base_record_id AND x.component = y.component
LEFT JOIN turned_peaks AS t ON t.record_id = y.record_id AND t.component = y.component
WHERE t.ratio IS NULL OR isfinite(t.ratio);
