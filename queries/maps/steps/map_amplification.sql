-- Each station's amplification, averaged over a band of which it covers the most part.
-- Reads: curves
SELECT station_id, sensor, geo_mean(amplification) AS observed
FROM curves
WHERE frequency_hz BETWEEN $low_hz AND $high_hz
    AND coalesce(list_contains($stations::TEXT[], station_id), true)
GROUP BY station_id, sensor
QUALIFY count(*) >= 0.8 * max(count(*)) OVER ();
