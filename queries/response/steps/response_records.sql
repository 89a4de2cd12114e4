-- Each selected record's peaks and usable periods, and the crest of its spectrum.
-- $component: that which is shown
-- $damping: likewise
-- Reads: responding, periods
SELECT
    g.record_id, g.event_id, g.station_id, g.sensor, g.component,
    if(g.usable, g.pga_m_s2, NULL) AS pga_m_s2,
    if(g.usable_pgv, g.pgv_m_s, NULL) AS pgv_m_s,
    peak_psa_m_s2, peak_period_s, shortest_period_s, longest_period_s, lacks
FROM ground_motions AS g
SEMI JOIN responding USING (record_id)
LEFT JOIN (
    SELECT record_id, max(psa_m_s2) AS peak_psa_m_s2, arg_max(period_s, (psa_m_s2, period_s)) AS peak_period_s
    FROM response_spectra
    SEMI JOIN periods USING (period_s)
    WHERE usable AND component = $component AND damping = $damping
    GROUP BY record_id
) USING (record_id)
WHERE g.component = $component;
