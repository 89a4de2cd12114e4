-- How much does each station amplify, against a reference that recorded the same earthquakes?
-- Zhang and Matsunami, equations 11 and 12.
-- Reads `source`: event_id, station_id, frequency_hz, log_amp, r_km. One row a station and frequency.
--   q0, q_exponent: Q = q0 f^q_exponent; with no q0 the path is 1/R alone
--   site_terms: the reference's own amplification (station_id, frequency_hz, amplification)
CREATE OR REPLACE MACRO ssr(
    reference, q0 DOUBLE := NULL, q_exponent DOUBLE := 0, vs_km_s DOUBLE := 3.5, min_events := 1,
    site_terms := NULL, source := 'observations()'
) AS TABLE
WITH _at_source AS (
    FROM _levels(source, q0, q_exponent, vs_km_s)
),

_at_reference AS (
    FROM _at_source
    WHERE station_id = (FROM _station_named(reference, '_at_source'))
    QUALIFY _of_one_sensor(station_id, min(sensor) OVER (), max(sensor) OVER ())
),

ratios AS (
    SELECT site.station_id, site.sensor, frequency_hz, site.level - base.level AS log_ratio
    FROM _at_source AS site
    JOIN _less_site('_at_reference', site_terms) AS base USING (event_id, frequency_hz)
)

SELECT
    station_id,
    sensor,
    frequency_hz,
    pow(10, avg(log_ratio)) AS amplification,
    stddev_samp(log_ratio) AS sigma_log10,
    count(*) AS n_events,
    sigma_log10 / sqrt(n_events) AS error_log10
FROM ratios
GROUP BY station_id, sensor, frequency_hz
HAVING n_events >= min_events;
