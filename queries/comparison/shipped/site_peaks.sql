-- Where does each station amplify most, by each method?
-- $low_hz = 0.2: bottom of the search band
-- $high_hz = 20: top of the search band
SELECT
    method,
    station_id,
    arg_max(frequency_hz, amplification) AS peak_hz,
    max(amplification) AS peak_amplification,
    arg_max(n_events, amplification) AS n_events,
    peak_hz IN (min(frequency_hz), max(frequency_hz)) AS at_band_edge
FROM site_amplification
WHERE frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE
GROUP BY method, station_id
HAVING max(amplification) > min(amplification) * 1.000001
ORDER BY method, station_id;
