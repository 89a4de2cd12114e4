-- Each window's H/V, for a matrix of windows by frequencies.
-- Reads: observed, numbered_windows
SELECT row_no, frequency_hz, log10(hv) AS log_hv
FROM _hv('observed')
JOIN numbered_windows USING (record_id, window_index);
