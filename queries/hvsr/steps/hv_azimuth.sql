-- H/V along one azimuth, over the same windows and frequencies as the combined curve.
SELECT
    measured.station_id, measured.sensor, measurement AS record_id, $azimuth_deg AS azimuth_deg, frequency_hz,
    geo_mean(spectra.amp_h / spectra.amp_ud) AS hv,
    log_sigma(spectra.amp_h / spectra.amp_ud) AS sigma_log10
FROM spectra
JOIN measured USING (record_id)
SEMI JOIN hv USING (record_no, window_index, frequency_hz)
SEMI JOIN (FROM judged_windows WHERE rejected_by IS NULL) USING (record_no, window_index)
WHERE recipe = $recipe AND spectra.amp_h > 0
GROUP BY measured.station_id, measured.sensor, measurement, frequency_hz;
