-- The first resonance of each curve: the lowest peak that is the highest within 30% of its
-- frequency, above 2, and at least a quarter of the curve's highest. A parabola through it and its
-- neighbours places it between the grid's points.
-- Reads: functions, by_motion
WITH curves AS (
    SELECT station_id, sensor, base_sensor, estimator, component, frequency_hz, gain FROM functions
    UNION ALL
    SELECT station_id, sensor, base_sensor, motion, 'h', frequency_hz, gain FROM by_motion
),

candidates AS (
    SELECT
        *,
        ln(lag(gain) OVER by_f) AS before,
        ln(lead(gain) OVER by_f) AS after,
        lead(frequency_hz) OVER by_f - frequency_hz AS step_hz
    FROM curves
    WHERE frequency_hz > 0
    WINDOW
        curve AS (PARTITION BY station_id, sensor, base_sensor, estimator, component),
        by_f AS (curve ORDER BY ln(frequency_hz))
    QUALIFY gain = max(gain) OVER (by_f RANGE BETWEEN 0.26 PRECEDING AND 0.26 FOLLOWING)
        AND gain > greatest(2, max(gain) OVER curve / 4)
        AND before + after IS NOT NULL
)

SELECT DISTINCT ON (station_id, sensor, base_sensor, estimator, component)
    station_id, sensor, base_sensor, estimator, component,
    frequency_hz + step_hz * (before - after) / (2 * (before + after - 2 * ln(gain))) AS f0_hz,
    gain
FROM candidates
ORDER BY frequency_hz;
