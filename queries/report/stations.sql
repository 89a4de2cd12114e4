-- Each station, and how much it recorded
WITH counted AS (
    SELECT
        station_id,
        string_agg(sensor, ', ' ORDER BY sensor) AS sensors,
        max(n_events) AS n_events,
        sum(n_noise_records) AS n_noise_records
    FROM (SELECT station_id, sensor FROM stations)
    LEFT JOIN (
        SELECT station_id, sensor, count(event_id) AS n_events, count(*) - count(event_id) AS n_noise_records
        FROM records
        GROUP BY ALL
    ) USING (station_id, sensor)
    GROUP BY station_id
)

FROM counted JOIN sites USING (station_id) ORDER BY station_id;
