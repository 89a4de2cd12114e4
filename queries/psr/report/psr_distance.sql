-- Correlation with separation, pooled and by target
SELECT * EXCLUDE (run_id) REPLACE (coalesce(target_id, '(all pairs)') AS target_id)
FROM psr_distance
ORDER BY psr_distance.target_id NULLS FIRST, selection;
