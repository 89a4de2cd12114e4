-- Warnings on this station
-- $station = NULL: only this one
SELECT station_id, code, state, count(*) AS count, min(message) AS first_message
FROM reviewed_warnings
WHERE station_id = coalesce($station, station_id)
GROUP BY ALL
ORDER BY ALL;
