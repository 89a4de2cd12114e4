-- The site as each record has it, once source and path are taken out
-- This is the station's term times the record's residual.
-- $station: the station
-- $run_id: the run
SELECT
    'Earthquakes' AS series, record_id, own.event_id AS label, frequency_hz AS x,
    amplification * pow(10, rest.residual_log10) AS y
FROM residuals_history AS rest
JOIN (SELECT record_id, event_id FROM record_residuals_history WHERE run_id = $run_id AND station_id = $station) AS own USING (record_id)
JOIN (FROM site_amplification_history WHERE run_id = $run_id AND station_id = $station) USING (frequency_hz)
WHERE rest.run_id = $run_id AND contains(rest.record_id, $station)  -- which spares the join nearly every row
ORDER BY ALL;
