-- Peak acceleration against distance
-- $event: the earthquake
SELECT sensor AS series, hypocentral_km AS x, pga_m_s2 AS y, station_id AS label, record_id
FROM records
WHERE event_id = $event
ORDER BY series, x;
