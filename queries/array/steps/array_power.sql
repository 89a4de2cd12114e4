-- Each station's power spectrum, a geometric mean over windows, scaled to unit area and to unit peak.
-- Reads: summed
WITH powers AS (
    SELECT
        event_id, a AS station_id, frequency_hz,
        exp(log_power / n_windows) AS power,
        (coalesce(lead(frequency_hz) OVER by_f, frequency_hz) - coalesce(lag(frequency_hz) OVER by_f, frequency_hz))
        / 2 AS width_hz
    FROM summed
    WHERE a = b
    WINDOW by_f AS (PARTITION BY event_id, a ORDER BY frequency_hz)
)

SELECT
    if(event_id IS NULL, 'noise', 'earthquake') AS source,
    event_id, station_id, frequency_hz,
    power / sum(power * width_hz) OVER curve AS by_area,
    power / max(power) OVER curve AS by_peak
FROM powers
WINDOW curve AS (PARTITION BY event_id, station_id);
