-- Which maxima of the mean curves are worth judging, and how does the curve lie around each?
-- Reads rows of `hvsr_curves()`. One row a maximum: a curve's highest between low_hz and high_hz, whatever
-- its shape, and each other that exceeds 2 and falls to half on both sides, wherever it lies.
CREATE OR REPLACE MACRO _hv_shapes(curves, low_hz DOUBLE, high_hz DOUBLE) AS TABLE
WITH _points AS (
    SELECT
        * EXCLUDE (station_id, sensor, record_id, source),
        _measured(station_id, sensor, record_id) AS measured,
        pow(10, sigma_log10) AS sigma_a,
        hv * sigma_a AS upper,
        hv / sigma_a AS lower,
        pow(sigma_a, _student_95(n_windows - 1) / sqrt(n_windows)) AS doubt
    FROM query('FROM ' || curves)
),

_marked AS MATERIALIZED (
    SELECT
        *,
        -- Where few of the events reach, the mean is too loose to be the peak.
        2 * n_windows >= max(n_windows) OVER (PARTITION BY measured) AS well_seen,
        well_seen AND hv > lag(hv) OVER curve AND hv >= lead(hv) OVER curve AS is_peak,
        well_seen AND upper > lag(upper) OVER curve AND upper >= lead(upper) OVER curve AS is_upper_peak,
        well_seen AND lower > lag(lower) OVER curve AND lower >= lead(lower) OVER curve AS is_lower_peak
    FROM _points
    WINDOW curve AS (PARTITION BY measured ORDER BY frequency_hz)
),

_maxima AS (
    SELECT
        measured, frequency_hz AS f0, hv AS a0, hv / doubt AS a0_low, sigma_a AS sigma_at_peak,
        n_windows AS n_at_peak, hv_ns, hv_ew, amp_ud AS vertical,
        f0 BETWEEN low_hz AND high_hz AS searched,
        searched AND row_number() OVER (PARTITION BY measured, searched ORDER BY hv DESC, f0) = 1 AS is_highest
    FROM _marked
    WHERE is_peak
    QUALIFY is_highest OR a0 > 2
),

_crossings AS (
    SELECT
        p.*,
        max(frequency_hz) FILTER (frequency_hz < f0 AND hv < a0 / 2) AS half_below,
        min(frequency_hz) FILTER (frequency_hz > f0 AND hv < a0 / 2) AS half_above,
        max(frequency_hz) FILTER (frequency_hz < f0 AND hv > a0) AS higher_below,
        min(frequency_hz) FILTER (frequency_hz > f0 AND hv > a0) AS higher_above
    FROM _maxima AS p
    JOIN _marked USING (measured)
    WHERE well_seen
    GROUP BY ALL
),

-- A side falls if it comes to half within two octaves, and before it comes to anything higher.
_sides AS (
    SELECT
        *,
        coalesce(half_below >= greatest(f0 / 4, higher_below), false) AS falls_below,
        coalesce(half_above <= least(4 * f0, higher_above), false) AS falls_above,
        if(searched, low_hz, f0 / 4) AS from_hz,
        if(searched, high_hz, 4 * f0) AS to_hz
    FROM _crossings
    WHERE is_highest OR falls_below AND falls_above
),

-- Its own band runs to where the curve climbs back to half its height.
_banded AS (
    SELECT
        p.*,
        max(if(falls_below AND frequency_hz BETWEEN from_hz AND half_below AND hv >= a0 / 2, frequency_hz, from_hz))
            AS band_low_hz,
        min(if(falls_above AND frequency_hz BETWEEN half_above AND to_hz AND hv >= a0 / 2, frequency_hz, to_hz))
            AS band_high_hz
    FROM _sides AS p
    JOIN _marked USING (measured)
    GROUP BY ALL
)

SELECT
    p.*,
    arg_max(frequency_hz, upper) FILTER (is_upper_peak AND frequency_hz BETWEEN band_low_hz AND band_high_hz) AS f0_upper,
    arg_max(frequency_hz, lower) FILTER (is_lower_peak AND frequency_hz BETWEEN band_low_hz AND band_high_hz) AS f0_lower,
    max(sigma_a) FILTER (frequency_hz > f0 / 2 AND frequency_hz < 2 * f0) AS sigma_around,
    min(hv) FILTER (frequency_hz BETWEEN f0 / 4 AND f0) AS least_below,
    min(hv) FILTER (frequency_hz BETWEEN f0 AND 4 * f0) AS least_above,
    min(hv * doubt) FILTER (well_seen AND frequency_hz BETWEEN f0 / 4 AND f0) AS surely_below,
    min(hv * doubt) FILTER (well_seen AND frequency_hz BETWEEN f0 AND 4 * f0) AS surely_above,
    max(hv) FILTER (frequency_hz BETWEEN f0 / 4 AND f0 / 2) AS most_below,
    min(amp_ud) FILTER (frequency_hz BETWEEN f0 / 1.2 AND f0) AS vertical_below,
    min(amp_ud) FILTER (frequency_hz BETWEEN f0 AND 1.2 * f0) AS vertical_above
FROM _banded AS p
JOIN _marked USING (measured)
GROUP BY ALL;

CREATE OR REPLACE MACRO _measured(station_id, sensor, record_id) AS hash(station_id, sensor, record_id);

-- The 95th percentile of Student's t, by Fisher's expansion: within 0.3% from two degrees of freedom up.
CREATE OR REPLACE MACRO _student_95(freedom) AS
    1.6449 + (1.5238 + (1.4202 + (0.9830 + 0.4339 / freedom) / freedom) / freedom) / freedom;
