-- Warnings: what was in conflict, guessed or implausible
SELECT code, coalesce(method, 'ingest') AS raised_by, station_id, event_id, message, state, path
FROM reviewed_warnings
ORDER BY ALL;
