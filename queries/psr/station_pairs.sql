-- Where is each station of `source` (station_id, and perhaps sensor)? One row a station.
CREATE OR REPLACE MACRO _places(source) AS TABLE
SELECT used.station_id, any_value(COLUMNS(['latitude', 'longitude', 'x_m', 'y_m']) ORDER BY depth_m)
FROM (
    SELECT DISTINCT station_id, sensor
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::TEXT AS sensor WHERE false))
) AS used
LEFT JOIN (SELECT station_id, sensor, depth_m, latitude, longitude, x_m, y_m FROM main.stations) AS known
    ON known.station_id = used.station_id AND coalesce(known.sensor = used.sensor, true)
GROUP BY used.station_id;

-- Which pairs of stations share enough events?
-- Reads `source`: event_id, station_id. One row a pair, with the first by name as its target.
CREATE OR REPLACE MACRO _station_pairs(source, min_events) AS TABLE
WITH _seen AS (
    SELECT *, dense_rank() OVER (ORDER BY station_id) AS i, dense_rank() OVER (ORDER BY event_id) AS j
    FROM (SELECT DISTINCT event_id, station_id FROM query('FROM ' || source))
),

shared AS (
    SELECT t.i AS target, r.i AS reference, count(*) AS n_events
    FROM _seen AS t
    JOIN _seen AS r ON r.j = t.j AND t.i < r.i
    GROUP BY ALL
    HAVING n_events >= min_events
),

placed AS (
    FROM _places(source) JOIN (SELECT DISTINCT station_id, i FROM _seen) USING (station_id)
)

SELECT a.station_id AS target_id, b.station_id AS reference_id, separation_km(a, b) AS separation_km, n_events
FROM shared
JOIN placed AS a ON a.i = target
JOIN placed AS b ON b.i = reference;

CREATE OR REPLACE MACRO _equidistant(r1_km, r2_km, share) AS abs(r1_km - r2_km) <= share * (r1_km + r2_km) / 2;
