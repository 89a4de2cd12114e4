-- Each station's least PSR dispersion, with any reference
SELECT 'Least σ of log10 PSR' || ', ' || name AS layer, target_id AS station_id, min(sigma_log10) AS value
FROM psr_pairs_history
JOIN all_results USING (run_id)
WHERE selection = 'all'
GROUP BY ALL
ORDER BY layer;
