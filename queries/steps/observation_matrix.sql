-- The observations, by their cell in a matrix of records by frequencies.
-- Reads: observed, selected, grid
SELECT record_no * n_frequencies + frequency_no AS cell, log_amp::FLOAT AS log_amp, snr
FROM observed
JOIN (SELECT record_id, record_no::BIGINT AS record_no FROM selected) USING (record_id)
JOIN (
    SELECT frequency_hz, row_number() OVER (ORDER BY frequency_hz) - 1 AS frequency_no, count(*) OVER () AS n_frequencies
    FROM grid
) USING (frequency_hz);
