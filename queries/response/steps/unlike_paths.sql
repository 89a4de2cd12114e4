-- How much farther than the reference is each station from the earthquakes that both recorded?
-- $reference: the station
-- Reads: selected
SELECT site.station_id, avg(site.r_km - base.r_km) AS farther_km
FROM selected AS site
JOIN selected AS base USING (event_id)
WHERE base.station_id = $reference
GROUP BY site.station_id
ORDER BY site.station_id;
