-- The wavelengths that the array resolves
SELECT * EXCLUDE (run_id) FROM array_limits;
