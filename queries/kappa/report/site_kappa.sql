-- Each site's kappa at no distance
SELECT * EXCLUDE (run_id) FROM site_kappa ORDER BY method, station_id;
