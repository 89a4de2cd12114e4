-- Each pair's curve both ways round: swapping the stations inverts the mean and keeps sigma.
SELECT
    if(swapped, b.station_id, a.station_id) AS target_id,
    if(swapped, a.station_id, b.station_id) AS reference_id,
    selection,
    frequency_hz,
    pow(10, if(swapped, -log_psr, log_psr)) AS psr,
    sigma_log10,
    n_events
FROM pair_curves
JOIN selected_stations AS a ON a.station_no = target_no
JOIN selected_stations AS b ON b.station_no = reference_no
CROSS JOIN (VALUES (false), (true)) AS directions (swapped)
ORDER BY selection, target_id, reference_id, frequency_hz;
