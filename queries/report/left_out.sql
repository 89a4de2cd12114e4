-- What was flagged or left out, and why
SELECT 'files and records rejected' AS what, 'at stage ' || stage AS why, count(*) AS count FROM rejects GROUP BY stage
UNION ALL
SELECT 'records flagged', flag, count(*) FROM (SELECT unnest(flags) AS flag FROM records) GROUP BY flag
UNION ALL
SELECT 'records excluded', coalesce(reason, 'no reason given'), count(*) FROM exclusions SEMI JOIN records USING (record_id) GROUP BY reason
UNION ALL
SELECT 'windows skipped by ' || recipe, skipped, count(*) FROM windows WHERE skipped IS NOT NULL GROUP BY recipe, skipped
ORDER BY what, count DESC;
