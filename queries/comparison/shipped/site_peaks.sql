-- Where does each station amplify most, by each method?
-- A peak needs a quarter of the events that the curve has at best, since those at a band's edge are few.
-- $low_hz = 0.2: bottom of the search band
-- $high_hz = 20: top of the search band
-- $min_events = 2: fewest events for a peak
WITH firm AS (
    FROM site_amplification
    WHERE frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE
    QUALIFY _well_recorded(n_events, max(n_events) OVER (PARTITION BY method, station_id), $min_events::INTEGER)
)

SELECT
    method,
    station_id,
    arg_max(frequency_hz, amplification) AS peak_hz,
    max(amplification) AS peak_amplification,
    arg_max(n_events, amplification) AS n_events,
    peak_hz IN (min(frequency_hz), max(frequency_hz)) AS at_band_edge
FROM firm
GROUP BY method, station_id
HAVING max(amplification) > min(amplification) * 1.000001
ORDER BY method, station_id;
