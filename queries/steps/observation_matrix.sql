-- The observations by row and column of a matrix of frequencies by records.
SELECT frequency_no, record_no, amplitude, snr
FROM amplitudes
JOIN (SELECT frequency_hz, (row_number() OVER (ORDER BY frequency_hz) - 1)::INTEGER AS frequency_no FROM grid)
    USING (frequency_hz);
