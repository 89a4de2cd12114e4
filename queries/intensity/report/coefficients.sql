-- Station coefficients of intensity
SELECT * EXCLUDE (run_id) FROM station_coefficients ORDER BY coefficient DESC;
