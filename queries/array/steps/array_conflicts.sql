-- Which layouts contradict each other? One row a pair of layouts.
-- They do if they differ by over 25% at most of the velocities that they share, and at three or more.
-- Two with the same stations must also resolve the same waves, so there it is enough that one is within limits,
-- and that the other's whole spread is so far from it.
-- Reads: layout_velocities, limits
WITH shown AS (
    SELECT layout_velocities.*, limits.stations
    FROM layout_velocities
    JOIN limits USING (layout, method)
    WHERE witness AND NOT limits.suspect
),

compared AS (
    SELECT
        least(a.layout, b.layout) AS first,
        greatest(a.layout, b.layout) AS second,
        a.frequency_hz,
        pow(b.velocity_m_s / a.velocity_m_s, sign(b.layout - a.layout)) AS ratio,
        if(
            b.within_limits,
            greatest(ratio, 1 / ratio),
            greatest(b.velocity_low_m_s / a.velocity_m_s, a.velocity_m_s / b.velocity_high_m_s)
        ) > 1.25 AS apart,
        (a.stations, a.min_wavelength_m, a.max_wavelength_m)
        = (b.stations, b.min_wavelength_m, b.max_wavelength_m) AS twins
    FROM shown AS a
    JOIN shown AS b
        ON (a.method, a.frequency_hz) = (b.method, b.frequency_hz) AND a.event_id IS NOT DISTINCT FROM b.event_id
    WHERE a.within_limits AND if(b.within_limits, a.layout < b.layout, twins AND a.method != 'spac')
)

SELECT
    first, second,
    bool_and(twins) AS twins,
    median(ratio) FILTER (apart) AS ratio,
    min(frequency_hz) FILTER (apart) AS low_hz,
    max(frequency_hz) FILTER (apart) AS high_hz
FROM compared
GROUP BY first, second
HAVING count(DISTINCT frequency_hz) FILTER (apart) >= 3 AND avg(apart::INTEGER) > 0.5
ORDER BY first, second;
