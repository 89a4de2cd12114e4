-- Each station's fundamental frequency: from noise where it has one, else from earthquakes, else NULL.
-- A result of format 1 has no bands and no fundamental, and gives its clear peak.
-- Reads: peaks
SELECT
    station_id,
    any_value(sensor) AS sensor,
    geo_mean(if(band_low_hz IS NULL AND verdict = 'clear peak', f0_hz, fundamental_hz)) AS observed,
    bool_or(bool_or(verdict = 'clear peak')) OVER (PARTITION BY station_id) AS has_clear,
    bool_or(fundamental_hz < f0_hz) AS is_lower
FROM peaks
WHERE coalesce(list_contains($stations::TEXT[], station_id), true)
GROUP BY station_id, source
QUALIFY row_number() OVER (PARTITION BY station_id ORDER BY observed IS NULL, source DESC) = 1;
