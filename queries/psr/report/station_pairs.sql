-- Nearest references, and their PSR dispersion
-- $station = NULL: one station
SELECT target_id AS station_id, reference_id, separation_km, n_events, sigma_log10
FROM psr_pairs
WHERE selection = 'all' AND target_id = coalesce($station, target_id)
QUALIFY row_number() OVER (PARTITION BY target_id ORDER BY separation_km) <= 5
ORDER BY target_id, separation_km;
