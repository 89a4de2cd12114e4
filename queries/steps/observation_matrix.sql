-- The observations of the records from $first to before $end, by their cell in a matrix of frequencies by those.
-- Reads: usable, grid
SELECT frequency_no * ($end - $first) + record_no - $first AS cell, log_amp::FLOAT AS log_amp, snr
FROM usable
JOIN (SELECT frequency_hz, row_number() OVER (ORDER BY frequency_hz) - 1 AS frequency_no FROM grid) USING (frequency_hz)
WHERE record_no >= $first AND record_no < $end;
