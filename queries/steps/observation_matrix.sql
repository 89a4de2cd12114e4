-- The observations, by their cell in a matrix of records by frequencies.
-- Reads: usable, grid
SELECT record_no * n_frequencies + frequency_no AS cell, log_amp::FLOAT AS log_amp, snr
FROM usable
JOIN (
    SELECT frequency_hz, row_number() OVER (ORDER BY frequency_hz) - 1 AS frequency_no, count(*) OVER () AS n_frequencies
    FROM grid
) USING (frequency_hz);
