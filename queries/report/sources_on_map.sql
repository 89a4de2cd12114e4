-- Each earthquake's stress drop
SELECT 'Stress drop (MPa)' || ', ' || name AS layer, event_id, stress_drop_pa / 1e6 AS value
FROM source_parameters_history
JOIN all_results USING (method, run_id)
ORDER BY layer;
