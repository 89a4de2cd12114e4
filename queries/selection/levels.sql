-- How strong would each record have been at the source, but for its site?
-- Reads `source` as `observations()` gives it: event_id, station_id, frequency_hz, log_amp, r_km, and
-- perhaps sensor. One row an event, station and frequency, with the path taken out of `level`.
CREATE OR REPLACE MACRO _levels(source, q0 DOUBLE, q_exponent DOUBLE, vs_km_s DOUBLE) AS TABLE
SELECT
    event_id, station_id, frequency_hz, any_value(sensor) AS sensor, any_value(r_km) AS r_km,
    CASE WHEN count(*) = 1 THEN any_value(log_amp - log_path(frequency_hz, r_km, q0, coalesce(q_exponent, 0), vs_km_s))
        ELSE error(printf('%s has two rows of event %s; keep one sensor and one recipe', station_id, event_id))
    END AS level
FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::TEXT AS sensor WHERE false))
WHERE r_km > 0 AND isfinite(log_amp) AND event_id IS NOT NULL
GROUP BY event_id, station_id, frequency_hz;

-- True, unless a station's first and last sensor by name differ.
CREATE OR REPLACE MACRO _of_one_sensor(station_id, first, last) AS
    if(first != last, error(printf('%s has rows of sensors %s and %s; keep one', station_id, first, last)), true);
