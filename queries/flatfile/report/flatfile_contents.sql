-- What the flatfile holds, by magnitude
SELECT
    floor(magnitude) AS from_magnitude, count(*) AS n_records, count(DISTINCT event_id) AS n_events,
    count(DISTINCT station_id) AS n_stations, min(rhypo) AS nearest_km, max(rhypo) AS farthest_km,
    median(longest_period) AS median_longest_period_s
FROM flatfile
GROUP BY 1
ORDER BY 1;
