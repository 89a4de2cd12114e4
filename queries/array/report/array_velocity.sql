-- Apparent velocity, within the array's limits
-- Bands are the quartiles over windows.
SELECT
    concat_ws(', ', method, source) AS series, frequency_hz AS x,
    median(velocity_m_s) AS y, median(velocity_low_m_s) AS low, median(velocity_high_m_s) AS high
FROM array_velocity
WHERE coalesce(within_limits, true)
GROUP BY ALL
ORDER BY ALL;
