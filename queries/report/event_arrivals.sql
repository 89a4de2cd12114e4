-- Picks against distance
-- A pick that is off the line of the others deserves a look.
-- $event: the earthquake
SELECT
    unnest(['P', 'S']) AS series, hypocentral_km AS x,
    epoch(unnest([p_time, s_time]) - coalesce(picked_origin_time, origin_time)) AS y, station_id AS label, record_id
FROM records
JOIN events USING (event_id)
WHERE event_id = $event
ORDER BY series, x;
