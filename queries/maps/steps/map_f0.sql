-- Each station's clear H/V peak: from noise where it has one, else from earthquakes, else NULL.
-- Reads: peaks
SELECT
    station_id,
    any_value(sensor) AS sensor,
    geo_mean(if(verdict = 'clear peak', f0_hz, NULL)) AS observed
FROM peaks
WHERE coalesce(list_contains($stations::TEXT[], station_id), true)
GROUP BY station_id, source
QUALIFY row_number() OVER (PARTITION BY station_id ORDER BY observed IS NULL, source DESC) = 1;
