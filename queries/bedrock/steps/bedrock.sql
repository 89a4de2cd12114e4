-- How much does each station amplify, against the spectrum that bare bedrock would have had?
-- Tsurugi and others, equations 1 to 6.
-- $per_moment: the constant C of equation 4, for a distance of 1 km
-- $reference = NULL: also give case 1 relative to this station
-- Reads: observed, sources_used
WITH modelled AS (
    SELECT
        station_id,
        sensor,
        frequency_hz,
        log_amp - _log_source(frequency_hz, $per_moment * moment_nm, corner_hz)
        - log_path(frequency_hz, r_km, $q0, $q_exponent, $vs_km_s) AS case_1,
        7.31e3 * pow(moment_nm * 1e7, -0.12) AS f_max,  -- Equation 6 takes dyne cm.
        case_1 + log10(1 + pow(frequency_hz / f_max, 2)) AS case_2
    FROM observed
    JOIN sources_used USING (event_id)
),

absolute AS (
    SELECT
        method,
        station_id,
        sensor,
        frequency_hz,
        pow(10, avg(if(method = 'bedrock', case_1, case_2))) AS amplification,
        stddev_samp(if(method = 'bedrock', case_1, case_2)) AS sigma_log10,
        count(*) AS n_events,
        sigma_log10 / sqrt(n_events) AS error_log10,
        'seismic bedrock' AS reference
    FROM modelled, (VALUES ('bedrock'), ('bedrock_fmax')) AS methods (method)
    GROUP BY method, station_id, sensor, frequency_hz
    HAVING n_events >= $min_events
),

-- Figure 5: the ratio of two means, which need not be over the same events.
relative AS (
    SELECT
        'bedrock_relative' AS method,
        site.station_id,
        site.sensor,
        frequency_hz,
        site.amplification / base.amplification AS amplification,
        site.n_events,
        base.station_id AS reference
    FROM absolute AS site
    JOIN absolute AS base USING (method, frequency_hz)
    WHERE site.method = 'bedrock' AND base.station_id = $reference::TEXT
)

FROM absolute UNION ALL BY NAME FROM relative;
