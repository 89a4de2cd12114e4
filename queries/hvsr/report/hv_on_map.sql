-- Each station's clear H/V peak; of several measurements, their median
SELECT
    unnest(['H/V peak frequency (Hz), ', 'H/V peak height, ']) || replace(name, 'hvsr_', '') AS layer, station_id,
    unnest([median(f0_hz), median(amplitude)]) AS value
FROM hvsr_peaks_history AS peaks
JOIN all_results ON all_results.run_id = peaks.run_id AND method = 'hvsr_' || source
WHERE verdict = 'clear peak'
GROUP BY name, station_id
ORDER BY layer;
