-- How well does a profile's theory match the observed amplitude ratio, when both are smoothed alike?
-- They are compared in log10 from half the theory's first resonance to 8 times it, which holds a
-- uniform layer's first four modes, and each octave weighs the same.
-- Reads: functions, first_resonances
WITH observed AS (
    -- `h`, or else the one horizontal that there is
    SELECT station_id, sensor, base_sensor, frequency_hz, functions.gain, f0_hz
    FROM functions
    LEFT JOIN first_resonances USING (station_id, sensor, base_sensor, estimator, component)
    WHERE estimator = 'amplitude_ratio' AND component IN ('h', 'ns', 'ew')
    QUALIFY component = first(component ORDER BY component != 'h', component)
        OVER (PARTITION BY station_id, sensor, base_sensor)
),

compared AS (
    SELECT
        station_id, sensor, base_sensor, frequency_hz,
        log10(o.gain) AS seen, log10(t.gain) AS theory, 1 / frequency_hz AS weight,
        o.f0_hz / expected.f0_hz AS f0_ratio
    FROM observed AS o
    JOIN (FROM functions WHERE estimator = 'theory_smoothed') AS t USING (station_id, sensor, base_sensor, frequency_hz)
    LEFT JOIN (FROM first_resonances WHERE estimator = 'theory_smoothed') AS expected USING (station_id, sensor, base_sensor)
    WHERE coalesce(frequency_hz / expected.f0_hz BETWEEN 0.5 AND 8, true)
),

moments AS (
    SELECT
        station_id, sensor, base_sensor,
        min(frequency_hz) AS low_hz, max(frequency_hz) AS high_hz, any_value(f0_ratio) AS f0_ratio,
        weighted_avg(seen, weight) AS x, weighted_avg(theory, weight) AS y,
        weighted_avg(seen * seen, weight) - x * x AS xx,
        weighted_avg(theory * theory, weight) - y * y AS yy,
        weighted_avg(seen * theory, weight) - x * y AS xy,
        sqrt(weighted_avg(pow(seen - theory, 2), weight)) AS misfit_log10
    FROM compared
    GROUP BY station_id, sensor, base_sensor
)

SELECT
    station_id, sensor, base_sensor, low_hz, high_hz,
    if(least(xx, yy) > 1e-9, xy / sqrt(xx * yy), NULL) AS correlation,
    x - y AS bias_log10, misfit_log10, f0_ratio
FROM moments;
