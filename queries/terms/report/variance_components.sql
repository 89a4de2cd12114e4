-- Each measure's deviations, and the range of its correlation
SELECT * EXCLUDE (run_id, period_s, reml_criterion) FROM variance_components ORDER BY period_s NULLS FIRST, measure;
