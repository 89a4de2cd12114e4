-- Amplification and H/V, by every method
-- Bands are the inversion's 95% interval, and for the others ±1σ over events or windows.
-- $station = NULL: one station
SELECT
    station_id, name || ' over ' || reference || if(n_events = 1, ', one event', '') AS series, frequency_hz AS x, amplification AS y,
    coalesce(amplification_low, y / pow(10, sigma_log10)) AS low,
    coalesce(amplification_high, y * pow(10, sigma_log10)) AS high,
    name AS result, NULL AS part
FROM site_amplification_history
JOIN all_results USING (method, run_id)
WHERE station_id = coalesce($station, station_id)
UNION ALL
SELECT
    station_id,
    concat('H/V ', coalesce(split_part(record_id, '/', 1) || ' ' || sensor, source), ', ' || nullif(name, method)),
    frequency_hz, hv, hv / pow(10, sigma_log10), hv * pow(10, sigma_log10), name, record_id
FROM hvsr_curves_history AS curves
JOIN all_results ON all_results.run_id = curves.run_id AND method = 'hvsr_' || source
WHERE station_id = coalesce($station, station_id)
ORDER BY station_id, series, x;
