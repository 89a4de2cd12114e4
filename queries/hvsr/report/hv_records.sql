-- H/V of each earthquake, or of each window of noise
-- From today's spectra, in the windows that the run judged.
-- $station: the station
-- $run_id: the run
-- $recipe: the run's
-- $method: hvsr_noise or hvsr_earthquake
-- $min_snr = NULL: the run's
-- $part = NULL: one measurement
SELECT
    coalesce('Rejected by ' || rejected_by, if(event_id IS NULL, 'Windows', 'Earthquakes')) AS series, record_id,
    coalesce(event_id, printf('%s, window %d', split_part(record_id, '/', 1), window_index + 1)) AS label,
    frequency_hz AS x, amp_h / amp_ud AS y
FROM (SELECT record_id, event_id, window_index, frequency_hz, amp_h, amp_ud FROM spectra
    WHERE station_id = $station AND recipe = $recipe AND amp_ud > 0
        AND coalesce(in_band AND least(snr_h, snr_ud) >= $min_snr::DOUBLE, usable AND usable_ud))
JOIN (
    SELECT record_id, window_index, rejected_by
    FROM hvsr_windows_history
    WHERE run_id = $run_id AND station_id = $station AND 'hvsr_' || source = $method
        AND coalesce(measurement_id = $part, true)
) USING (record_id, window_index)
ORDER BY rejected_by NULLS FIRST, record_id, window_index, x;
