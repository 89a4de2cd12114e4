-- Amplification of response spectra
-- Bands are ±1σ over events.
-- $station = NULL: one station
SELECT
    station_id, printf('%s over %s, %s, %g%%', sensor, reference, component, 100 * damping) AS series,
    period_s AS x, amplification AS y, y / pow(10, sigma_log10) AS low, y * pow(10, sigma_log10) AS high
FROM response_amplification
WHERE station_id = coalesce($station, station_id) AND reference != station_id
ORDER BY station_id, series, x;
