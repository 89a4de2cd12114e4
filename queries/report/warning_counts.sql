-- How many warnings of each code are open, and what they touch
SELECT
    code, count(*) FILTER (state = 'open') AS n_open, count(*) FILTER (state != 'open') AS n_closed,
    list(DISTINCT coalesce(station_id, event_id) ORDER BY coalesce(station_id, event_id))
        FILTER (state = 'open' AND coalesce(station_id, event_id) IS NOT NULL) AS subjects,
    list(DISTINCT method ORDER BY method) FILTER (state = 'open' AND method IS NOT NULL) AS methods
FROM reviewed_warnings
GROUP BY code;
