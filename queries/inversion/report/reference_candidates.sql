-- Candidates for the reference, the best first
SELECT * EXCLUDE (run_id) FROM reference_candidates ORDER BY method, rank;
