-- Vs30, its range and the site's classes
SELECT * EXCLUDE (run_id) FROM vs30;
