-- How far does the first resonance move in strong motion?
-- Reads: by_motion, first_resonances
WITH counted AS (
    SELECT
        station_id, sensor, base_sensor,
        max(n_events) FILTER (motion = 'weak') AS n_weak,
        max(n_events) FILTER (motion = 'strong') AS n_strong
    FROM by_motion
    GROUP BY ALL
)

SELECT counted.*, weak.f0_hz AS weak_hz, strong.f0_hz AS strong_hz, strong_hz / weak_hz - 1 AS shift
FROM counted
LEFT JOIN (FROM first_resonances WHERE estimator = 'weak') AS weak USING (station_id, sensor, base_sensor)
LEFT JOIN (FROM first_resonances WHERE estimator = 'strong') AS strong USING (station_id, sensor, base_sensor);
