-- Pairs, nearest first
SELECT * EXCLUDE (run_id) FROM psr_pairs WHERE target_id < reference_id ORDER BY separation_km, selection;
