-- The separation of every two stations that are in some pair, by row and column of their matrix.
-- Reads: selected, pairs
WITH paired AS (
    SELECT *, row_number() OVER (ORDER BY station_id) - 1 AS place
    FROM _places('selected')
    WHERE station_id IN (SELECT target_id FROM pairs WHERE separation_km IS NOT NULL)
)

SELECT a.place AS first, b.place AS second, separation_km(a, b) AS separation_km
FROM paired AS a
JOIN paired AS b ON a.place < b.place;
