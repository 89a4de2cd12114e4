-- H/V along one azimuth, over the same windows and frequencies as the combined curve.
-- Reads: observed, judged_windows
SELECT
    station_id, sensor, measurement_id AS record_id, $azimuth_deg AS azimuth_deg, frequency_hz,
    geo_mean(amp_h / amp_ud) AS hv,
    log_sigma(amp_h / amp_ud) AS sigma_log10
FROM spectra
SEMI JOIN observed USING (record_id, window_index, frequency_hz)
JOIN (SELECT record_id, window_index, measurement_id FROM judged_windows WHERE rejected_by IS NULL)
    USING (record_id, window_index)
WHERE recipe = $recipe AND amp_h > 0
GROUP BY ALL;
