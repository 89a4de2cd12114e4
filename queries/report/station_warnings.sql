-- Warnings on this station
-- $station = NULL: only this one
SELECT station_id, code, count(*) AS count, min(message) AS first_message
FROM warnings
WHERE station_id = coalesce($station, station_id)
GROUP BY ALL
ORDER BY ALL;
