-- The separation of every two stations that are in some pair, row by row of the square matrix.
WITH paired AS (
    FROM selected_stations WHERE station_id IN (SELECT target_id FROM pairs WHERE separation_km IS NOT NULL)
)

SELECT a.station_id, list(separation_km(a, b) ORDER BY b.station_id) AS separations_km
FROM paired AS a, paired AS b
GROUP BY a.station_id
ORDER BY a.station_id;
