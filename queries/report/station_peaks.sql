-- Greatest amplification, by each result
-- Between 0.2 and 20 Hz, at frequencies that enough earthquakes have.
-- $station = NULL: one station
SELECT station_id, name AS result, reference, peak AS amplification, peak_hz, n_events, at_band_edge
FROM _amplification_peaks
WHERE station_id = coalesce($station, station_id)
ORDER BY station_id, place;
