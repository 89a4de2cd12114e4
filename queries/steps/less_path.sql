-- The usable amplitudes with all of a fitted path taken out, but for 1/R.
-- Reads: usable, selected, path_groups, paths
SELECT
    record_no,
    frequency_hz,
    log_amp - log10(r_km) - log_path(frequency_hz, r_km, q0, exponent, vs_km_s)
    - log_hinges(r_km, hinge_1_km, spreading_1, hinge_2_km, spreading_2) AS log_amp,
    snr
FROM usable
JOIN (
    SELECT record_no, r_km, paths.*
    FROM selected
    JOIN path_groups USING (record_no)
    JOIN paths ON paths.path_group IS NOT DISTINCT FROM path_groups.path_group
) USING (record_no);
