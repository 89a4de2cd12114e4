-- Each borehole's first resonance, at the sensor that it lifts most
SELECT 'First resonance (Hz)' || ', ' || name AS layer, station_id, arg_max(f0_hz, gain) AS value
FROM resonances_history
JOIN all_results USING (run_id)
WHERE estimator = 'amplitude_ratio' AND component = 'h'
GROUP BY ALL
ORDER BY layer;
