-- Stations and events
SELECT 'Events' AS series, longitude AS x, latitude AS y, concat(event_id, ', M ', magnitude) AS label, NULL AS link
FROM events
UNION ALL
SELECT 'Stations', any_value(longitude), any_value(latitude), station_id, station_id FROM stations GROUP BY station_id
ORDER BY series DESC, label;
