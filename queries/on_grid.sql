-- Curves of different grids on a common one, interpolated in log-log and never extrapolated.
-- Reads `source`: frequency_hz, the column `value_of`, and the `keys` that tell one curve from another.
-- One row a curve and frequency of `grid`, with the keys, frequency_hz and `value`.
--   widest: two points that are this factor apart, or more, have a hole between them
CREATE OR REPLACE MACRO on_grid(
    source := 'amplifications', grid := 'log_grid(0.1, 50)', keys := ['method', 'station_id'],
    value_of := 'amplification', widest DOUBLE := 1.4142135623730951e0
) AS TABLE
WITH _points AS (
    SELECT
        struct_pack(*COLUMNS(keys)) AS curve,
        frequency_hz::DOUBLE AS f0,
        COLUMNS([value_of])::DOUBLE AS y0
    FROM query('FROM ' || source)
),

_segments AS (
    SELECT
        *,
        CASE WHEN lead(f0) OVER by_f = f0
            THEN error(printf('%s has two values at %g Hz; filter the source, or add keys', curve::TEXT, f0))
            ELSE lead(f0, 1, f0) OVER by_f
        END AS f1,
        lead(y0, 1, y0) OVER by_f AS y1
    FROM _points
    WHERE y0 > 0 AND f0 > 0
    WINDOW by_f AS (PARTITION BY curve ORDER BY f0)
)

SELECT curve.*, frequency_hz, pow(10, log_between(frequency_hz, f0, y0, f1, y1)) AS value
FROM _segments
JOIN (SELECT DISTINCT frequency_hz::DOUBLE AS frequency_hz FROM query('FROM ' || grid))
    ON frequency_hz BETWEEN f0 AND f1
WHERE frequency_hz = f0 OR frequency_hz < f1 AND f1 / f0 < widest;

-- Frequencies evenly spaced in their logarithm, with both ends.
CREATE OR REPLACE MACRO log_grid(low_hz DOUBLE, high_hz DOUBLE, per_octave := 16) AS TABLE
SELECT round(low_hz * pow(high_hz / low_hz, step / max(step) OVER ()), 5) AS frequency_hz
FROM generate_series(greatest(2, round(per_octave * log2(high_hz / low_hz)))::INTEGER) AS steps (step);
