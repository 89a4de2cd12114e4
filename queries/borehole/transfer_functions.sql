-- The four estimates of each pair's transfer function, H = Sxy / Sxx.
-- `ensemble` averages the spectra over events and then divides (Lu and others, equation 1). The
-- others divide in each event, and average the gain geometrically and the phase on the circle.
-- Reads `source` as `borehole_observations()` gives it. One row a pair, estimator, component and frequency.
CREATE OR REPLACE MACRO transfer_functions(source := 'borehole_observations()') AS TABLE
WITH _given AS MATERIALIZED (
    FROM query('FROM ' || source) UNION ALL BY NAME (SELECT '' AS record_id WHERE false)
),

-- By a hash, since counting the distinct records of each frequency takes as long as all the rest.
repeated AS (
    SELECT any_value(station_id) AS station_id
    FROM _given
    GROUP BY hash(station_id, sensor, base_sensor, component, frequency_hz, record_id)
    HAVING count(record_id) > 1
),

averaged AS (
    SELECT
        station_id, sensor, base_sensor, component, frequency_hz, count(*) AS n_events,
        atan2(avg(sin(phase)), avg(cos(phase))) AS _mean_phase,
        sqrt(pow(sum(fine_sxy_real), 2) + pow(sum(fine_sxy_imag), 2)) AS _summed_sxy,
        [
            geo_mean(amplitude_ratio), _summed_sxy / sum(fine_sxx), geo_mean(sxy / sxx), geo_mean(sxy_two_step / sxx)
        ] AS gains,
        [NULL, atan2(sum(fine_sxy_imag), sum(fine_sxy_real)), _mean_phase, _mean_phase] AS phases,
        [
            NULL,
            least(1, pow(_summed_sxy, 2) / sum(fine_sxx) / sum(fine_syy)),
            least(1, avg(pow(sxy, 2) / sxx / syy)),
            least(1, avg(pow(sxy_two_step, 2) / sxx / syy))
        ] AS coherences,
        [
            log_sigma(amplitude_ratio), NULL, log_sigma(sxy / sxx), log_sigma(sxy_two_step / sxx)
        ] AS sigmas
    FROM (SELECT sqrt(pow(sxy_real, 2) + pow(sxy_imag, 2)) AS sxy, atan2(sxy_imag, sxy_real) AS phase, * FROM _given)
    WHERE (SELECT if(count(*) = 0, true, error(min(station_id) || ' has a record twice')) FROM repeated)
    GROUP BY station_id, sensor, base_sensor, component, frequency_hz
)

FROM (
    SELECT
        station_id, sensor, base_sensor, component, frequency_hz, n_events,
        unnest(['amplitude_ratio', 'ensemble', 'smoothed', 'two_step']) AS estimator,
        unnest(gains) AS gain, unnest(phases) AS phase_rad, unnest(coherences) AS coherence, unnest(sigmas) AS sigma_log10
    FROM averaged
)
WHERE gain IS NOT NULL;
