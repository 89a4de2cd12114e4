-- Kappa against distance
-- $station = NULL: one station
SELECT station_id, method AS series, r_km AS x, kappa_s AS y, event_id AS label, record_id, false AS joined
FROM record_kappa
WHERE station_id = coalesce($station, station_id)
UNION ALL
SELECT station_id, method || ', fitted', r_km, kappa0_s + kappa_s_per_km * r_km, NULL, NULL, true
FROM site_kappa
JOIN (SELECT method, station_id, unnest([0, max(r_km)]) AS r_km FROM record_kappa GROUP BY method, station_id) USING (method, station_id)
WHERE station_id = coalesce($station, station_id)
ORDER BY station_id, series, x;
