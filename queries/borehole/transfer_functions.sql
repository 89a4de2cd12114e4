-- The four estimates of each pair's transfer function, H = Sxy / Sxx.
-- `ensemble` averages the spectra over events and then divides (Lu and others, equation 1). The
-- others divide in each event, and average the gain geometrically and the phase on the circle.
-- Reads `source` as `borehole_observations()` gives it. One row a pair, estimator, component and frequency.
CREATE OR REPLACE MACRO transfer_functions(source := 'borehole_observations()') AS TABLE
WITH by_event AS (
    SELECT sqrt(pow(sxy_real, 2) + pow(sxy_imag, 2)) AS sxy, atan2(sxy_imag, sxy_real) AS phase, *
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT '' AS record_id WHERE false))
),

averaged AS (
    SELECT
        station_id, sensor, base_sensor, component, frequency_hz,
        if(count(record_id) = count(DISTINCT record_id), count(*), error(station_id || ' has a record twice')) AS n_events,
        atan2(avg(sin(phase)), avg(cos(phase))) AS _mean_phase,
        sqrt(pow(sum(fine_sxy_real), 2) + pow(sum(fine_sxy_imag), 2)) AS _summed_sxy,
        [
            {
                estimator: 'amplitude_ratio', gain: geo_mean(amplitude_ratio), phase_rad: NULL::DOUBLE,
                coherence: NULL::DOUBLE, sigma_log10: log_sigma(amplitude_ratio)
            },
            {
                estimator: 'ensemble', gain: _summed_sxy / sum(fine_sxx),
                phase_rad: atan2(sum(fine_sxy_imag), sum(fine_sxy_real)),
                coherence: least(1, pow(_summed_sxy, 2) / sum(fine_sxx) / sum(fine_syy)), sigma_log10: NULL
            },
            {
                estimator: 'smoothed', gain: geo_mean(sxy / sxx), phase_rad: _mean_phase,
                coherence: least(1, avg(pow(sxy, 2) / sxx / syy)), sigma_log10: log_sigma(sxy / sxx)
            },
            {
                estimator: 'two_step', gain: geo_mean(sxy_two_step / sxx), phase_rad: _mean_phase,
                coherence: least(1, avg(pow(sxy_two_step, 2) / sxx / syy)),
                sigma_log10: log_sigma(sxy_two_step / sxx)
            }
        ] AS estimates
    FROM by_event
    GROUP BY station_id, sensor, base_sensor, component, frequency_hz
)

FROM (
    SELECT station_id, sensor, base_sensor, component, frequency_hz, n_events, unnest(estimates, recursive := true)
    FROM averaged
)
WHERE gain IS NOT NULL;
