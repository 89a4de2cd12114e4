-- The horizontal amplitude ratio in weak and in strong motion, at pairs that have both.
-- Reads: crossed
WITH classed AS (
    SELECT
        *,
        CASE WHEN pga_m_s2 >= $strong_pga_m_s2 THEN 'strong' WHEN pga_m_s2 < $weak_pga_m_s2 THEN 'weak' END AS motion
    FROM crossed
    WHERE component = 'h'
)

SELECT station_id, sensor, base_sensor, motion, frequency_hz, geo_mean(amplitude_ratio) AS gain, count(*) AS n_events
FROM classed
WHERE motion IS NOT NULL
GROUP BY station_id, sensor, base_sensor, motion, frequency_hz
QUALIFY count(DISTINCT motion) OVER (PARTITION BY station_id, sensor, base_sensor) = 2;
