-- The layers of the profiles that fit
-- $curve = NULL: whose; by default the latest
SELECT vs_profiles.* EXCLUDE (run_id)
FROM vs_profiles
JOIN vs30 USING (run_id)
WHERE curve = coalesce($curve, curve);
