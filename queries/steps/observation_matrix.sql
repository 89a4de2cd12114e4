-- The observations, by their cell in a matrix of records by frequencies.
SELECT record_no * n_frequencies + frequency_no AS cell, amplitude, snr
FROM amplitudes
JOIN (
    SELECT frequency_hz, row_number() OVER (ORDER BY frequency_hz) - 1 AS frequency_no, count(*) OVER () AS n_frequencies
    FROM grid
) USING (frequency_hz);
