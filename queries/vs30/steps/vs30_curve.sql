-- The curve to fit: at most 25 points, no closer than about an eighth of an octave.
-- Each method counts in a point by its mean `weight`. `sigma` is in ln velocity: the greater of the one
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
        avg(sigma_m_s / velocity_m_s) AS sigma,
        avg(weight) / sum(avg(weight)) OVER (PARTITION BY bin) AS share
    FROM binned
    GROUP BY bin, method
)

SELECT
    round(exp(sum(share * ln(frequency_hz))), 6) AS frequency_hz,
    round(exp(sum(share * ln(velocity_m_s))), 4) AS velocity_m_s,
    round(greatest(0, avg(sigma), sqrt(abs(sum(share * pow(ln(velocity_m_s), 2)) - pow(sum(share * ln(velocity_m_s)), 2)))), 6) AS sigma
FROM by_method
GROUP BY bin
ORDER BY bin;
