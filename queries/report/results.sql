-- The analyses, and their notes
SELECT
    method, nullif(name, method) AS name, run_id, recipe,
    strftime(all_results.started, '%Y-%m-%d %H:%M') AS started_utc,
    if(stale, 'STALE: the data have changed', 'up to date') AS state,
    array_to_string((inputs -> 'notes')::TEXT[], ' ') AS notes
FROM all_results
JOIN runs USING (run_id)
ORDER BY run_id, method;
