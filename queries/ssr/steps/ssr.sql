-- How much does each station amplify, against a reference that recorded the same earthquakes?
-- Zhang and Matsunami, equations 11 and 12, with the path's attenuation removed if Q is given.
-- $reference: the reference station
-- $q0 = NULL: Q = q0 f^n; NULL corrects for 1/R alone
WITH at_source AS (
    SELECT *, log_amp - log_path(frequency_hz, r_km, $q0::DOUBLE, $q_exponent::DOUBLE, $vs_km_s) AS level
    FROM observations
),

-- The reference's own amplification is taken out, so the ratios are absolute where it is known.
at_bedrock AS (
    SELECT event_no, frequency_hz, level - log_site AS level
    FROM at_source
    JOIN site_terms USING (station_no, frequency_hz)
    WHERE site_terms.station_id = $reference
),

ratios AS (
    SELECT station_no, frequency_hz, at_source.level - at_bedrock.level AS log_ratio
    FROM at_source
    JOIN at_bedrock USING (event_no, frequency_hz)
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
JOIN selected_stations USING (station_no)
GROUP BY station_id, sensor, frequency_hz
HAVING n_events >= $min_events;
