-- How fast does each record's spectrum fall at high frequency? ln A = c − π κ f, by Anderson and Hough.
-- Reads `source`: record_id, event_id, station_id, frequency_hz, log_amp, r_km, and perhaps sensor and
-- magnitude. One row a record that has two thirds of the band, and whose corner is under half its bottom.
--   stress_drop_mpa: with the magnitude it gives Brune's corner, whose curvature is taken out
CREATE OR REPLACE MACRO record_kappa(
    low_hz DOUBLE := 10, high_hz DOUBLE := 25, stress_drop_mpa DOUBLE := 3, source := 'observations()'
) AS TABLE
WITH _in_band AS (
    SELECT
        record_id, event_id, station_id, sensor, r_km, frequency_hz AS f,
        coalesce(2.34 / (2 * pi()) * 3500 * cbrt(16e6 * stress_drop_mpa / (7 * pow(10, 1.5 * magnitude + 9.1))), 0) AS corner_hz,
        (ln(10) * log_amp + ln(1 + pow(corner_hz / f, 2))) / -pi() AS y
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::TEXT AS sensor, NULL::DOUBLE AS magnitude WHERE false))
    WHERE frequency_hz BETWEEN low_hz AND high_hz AND isfinite(log_amp) AND corner_hz <= low_hz / 2
),

_stepped AS (
    SELECT *, f - lag(f) OVER along AS df, y - lag(y) OVER along AS dy
    FROM _in_band
    WINDOW along AS (PARTITION BY record_id ORDER BY f)
),

_fitted AS (
    SELECT
        record_id, event_id, station_id, sensor, r_km,
        regr_slope(y, f) AS kappa_s, min(f) AS from_hz, max(f) AS to_hz, count(*) AS n, regr_sxx(y, f) AS sxx,
        greatest(var_pop(y) - pow(kappa_s, 2) * var_pop(f), 1e-30) AS variance,
        avg(dy * dy) - 2 * kappa_s * avg(dy * df) + pow(kappa_s, 2) * avg(df * df) AS roughness,
        -- Smoothing ties neighbours together: this many points are worth one, by how little they differ.
        least(greatest(sqrt(2 * pi() * variance / greatest(roughness, 1e-30)), 1), n / 3) AS run
    FROM _stepped
    GROUP BY record_id, event_id, station_id, sensor, r_km
    HAVING n >= 5
    QUALIFY n >= 0.5 * max(n) OVER ()
)

SELECT
    record_id, event_id, station_id, sensor, r_km, kappa_s,
    sqrt(variance * run / sxx * n / (n - 2 * run)) AS error_s, from_hz, to_hz
FROM _fitted
WHERE to_hz - from_hz >= (high_hz - low_hz) * 2 / 3;
