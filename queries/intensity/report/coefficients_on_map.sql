-- Each station's coefficient of intensity
SELECT 'Station coefficient' || ', ' || name AS layer, station_id, coefficient AS value
FROM station_coefficients_history
JOIN all_results USING (run_id)
ORDER BY layer;
