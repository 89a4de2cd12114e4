-- At which stations does a buried sensor stand in for a higher one that has records of this kind?
-- Reads: selected, judged
SELECT used.station_id, used.sensor, min(other.sensor) AS higher
FROM (SELECT DISTINCT station_id, sensor FROM selected) AS used
JOIN (SELECT station_id, sensor, depth_m FROM stations) AS here USING (station_id, sensor)
JOIN (
    SELECT station_id, sensor, depth_m FROM stations SEMI JOIN judged USING (station_id, sensor)
) AS other ON other.station_id = used.station_id
WHERE greatest(other.depth_m, 3) < here.depth_m
GROUP BY ALL
ORDER BY ALL;
