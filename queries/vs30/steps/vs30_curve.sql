-- The curve to fit: at most 25 points, no closer than about an eighth of an octave.
-- Each method has the same weight in a point. `sigma` is in ln velocity: the greater of the one
-- that was given, and the spread between the methods.
-- Reads: measured
WITH binned AS (
    SELECT
        *,
        round(
            log2(frequency_hz / min(frequency_hz) OVER ())
            / greatest(1 / 8, log2(max(frequency_hz) OVER () / min(frequency_hz) OVER ()) / 24)
        ) AS bin
    FROM measured
    WHERE frequency_hz BETWEEN coalesce($low_hz, 0) AND coalesce($high_hz, 1e9)
),

by_method AS (
    SELECT
        bin,
        geo_mean(frequency_hz) AS frequency_hz,
        geo_mean(velocity_m_s) AS velocity_m_s,
        avg(sigma_m_s / velocity_m_s) AS sigma
    FROM binned
    GROUP BY bin, method
)

SELECT
    round(geo_mean(frequency_hz), 6) AS frequency_hz,
    round(geo_mean(velocity_m_s), 4) AS velocity_m_s,
    round(greatest(0, avg(sigma), stddev_pop(ln(velocity_m_s))), 6) AS sigma
FROM by_method
GROUP BY bin
ORDER BY bin;
