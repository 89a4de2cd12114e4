-- Each station's H/V peak frequency: from noise where it has one, else from earthquakes.
-- Reads: peaks
SELECT station_id, any_value(sensor) AS sensor, geo_mean(f0_hz) AS observed
FROM peaks
WHERE f0_hz IS NOT NULL AND verdict != 'machine line'
    AND coalesce(list_contains($stations::TEXT[], station_id), true)
GROUP BY station_id, source
QUALIFY source = max(source) OVER (PARTITION BY station_id);
