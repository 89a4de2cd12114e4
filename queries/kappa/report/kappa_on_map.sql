-- Each site's kappa at no distance
SELECT 'κ0 (s)' || ', ' || name AS layer, station_id, kappa0_s AS value
FROM site_kappa_history
JOIN all_results USING (method, run_id)
ORDER BY layer;
