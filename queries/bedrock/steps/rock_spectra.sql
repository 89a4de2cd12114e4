-- The rock stations' displacement spectra, freed of path and free surface, as moment rate in N m.
-- $per_moment: the constant C of Tsurugi and others' equation 4, for a distance of 1 km
-- Reads: observed
SELECT
    record_no,
    event_id,
    frequency_hz,
    log_amp - log_path(frequency_hz, r_km, $q0, $q_exponent, $vs_km_s)
    - log10($per_moment * pow(2 * pi() * frequency_hz, 2)) AS log_moment
FROM observed
WHERE list_contains($rock::TEXT[], station_id) AND frequency_hz BETWEEN $low_hz AND $high_hz;
