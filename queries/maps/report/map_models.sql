-- The maps' models and errors
SELECT * EXCLUDE (run_id, latitude, longitude) FROM map_models;
