-- How many records does each filter drop, and at which stations?
-- Reads: judged
SELECT dropped_by, count(*) AS n_records, list(DISTINCT station_id ORDER BY station_id) AS stations
FROM judged
GROUP BY dropped_by
ORDER BY n_records DESC, dropped_by;
