-- Source parameters
SELECT event_id, method, magnitude, mw, moment_nm, corner_hz, stress_drop_pa / 1e6 AS stress_drop_mpa,
    stress_drop_error_log10, kappa_s, n_stations
FROM source_parameters
JOIN events USING (event_id)
ORDER BY event_id, method;
