-- Each station's greatest amplification of response spectra
SELECT 'Peak of the ' || ratio || ' ratio' || ', ' || name AS layer, station_id, max(amplification) AS value
FROM response_amplification_history
JOIN all_results USING (run_id)
WHERE reference != station_id
GROUP BY ALL
ORDER BY layer;
