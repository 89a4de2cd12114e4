-- What has each sensor recorded?
SELECT
    station_id,
    sensor,
    count(event_id) AS n_events,
    count(*) - count(event_id) AS n_noise_records,
    count(*) FILTER (len(flags) > 0) AS n_flagged,
    min(magnitude) AS min_magnitude,
    max(magnitude) AS max_magnitude,
    round(min(hypocentral_km), 1) AS nearest_km,
    round(max(hypocentral_km), 1) AS farthest_km,
    max(pga_m_s2) AS max_pga_m_s2
FROM records
LEFT JOIN events USING (event_id)
GROUP BY station_id, sensor
ORDER BY station_id, sensor;
