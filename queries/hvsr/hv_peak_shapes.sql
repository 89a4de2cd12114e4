-- Which maxima of the mean curves are worth judging, and how does the curve lie around each?
-- Reads rows of `hvsr_curves()`. One row a maximum: a curve's highest between low_hz and high_hz, whatever
-- its shape, and each other that exceeds 2 and falls to half on both sides or stands out, wherever it lies.
CREATE OR REPLACE MACRO _hv_shapes(curves, low_hz DOUBLE, high_hz DOUBLE) AS TABLE
WITH _points AS (
    SELECT
        * EXCLUDE (station_id, sensor, record_id, source),
        _measured(station_id, sensor, record_id) AS measured,
        record_id IS NOT NULL AS of_noise,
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
        measured, of_noise, frequency_hz AS f0, hv AS a0, hv / doubt AS a0_low, doubt AS doubt_at_peak, sigma_a AS sigma_at_peak,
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

-- How low the curve goes on each side before it comes to anything higher, and the higher of the two.
_troughs AS (
    SELECT
        * EXCLUDE (frequency_hz, hv, doubt, amp_ud, below, above),
        _both(min(hv) FILTER (below), min(hv) FILTER (above)) AS trough,
        _both(min(hv * doubt) FILTER (below), min(hv * doubt) FILTER (above)) AS trough_high,
        _both(min(hv * pow(doubt, 1.5)) FILTER (below), min(hv * pow(doubt, 1.5)) FILTER (above)) AS trough_highest,
        least(
            max(amp_ud) FILTER (below AND frequency_hz >= f0 / 4), max(amp_ud) FILTER (above AND frequency_hz <= 4 * f0)
        ) AS vertical_around
    FROM (
        SELECT p.*, frequency_hz, hv, doubt, amp_ud, frequency_hz < f0 AS below, frequency_hz > f0 AS above
        FROM _crossings AS p
        JOIN _marked USING (measured)
        WHERE well_seen AND frequency_hz BETWEEN coalesce(higher_below, 0) AND coalesce(higher_above, 'inf')
    )
    GROUP BY ALL
),

_sides AS (
    SELECT
        *,
        -- A side falls if it comes to half within two octaves, and before it comes to anything higher.
        coalesce(half_below >= greatest(f0 / 4, higher_below), false) AS falls_below,
        coalesce(half_above <= least(4 * f0, higher_above), false) AS falls_above,
        -- However broad, it is no ripple. The highest of many ripples often clears the 90% interval of the
        -- lowest, so wider ones are asked for; unless the vertical has a trough there, which wind does not make.
        coalesce(n_at_peak >= 3 AND a0_low > 2 AND (
            a0 > 1.5 * trough AND a0 / pow(doubt_at_peak, 1.5) > trough_highest
            OR of_noise AND falls_above AND vertical < vertical_around / 2 AND a0_low > trough_high
        ), false) AS stands_out,
        if(searched, low_hz, f0 / 4) AS from_hz,
        if(searched, high_hz, 4 * f0) AS to_hz
    FROM _troughs
    WHERE is_highest OR falls_below AND falls_above OR stands_out
),

-- Its neighbours begin where the curve climbs back to half its height, or passes it.
_neighbours AS (
    SELECT
        p.*,
        max(greatest(from_hz, higher_below, if(falls_below AND frequency_hz < half_below AND hv >= a0 / 2, frequency_hz, NULL)))
            AS next_below,
        min(least(to_hz, higher_above, if(falls_above AND frequency_hz > half_above AND hv >= a0 / 2, frequency_hz, NULL)))
            AS next_above
    FROM _sides AS p
    JOIN _marked USING (measured)
    GROUP BY ALL
),

-- Its own band ends at the trough before a neighbour, or before a flank that is twice the trough at the search's edge.
_banded AS (
    SELECT
        * EXCLUDE (frequency_hz, hv, below, above),
        if(
            any_value(next_below > from_hz) OR arg_min(hv, frequency_hz) > 2 * min(hv) FILTER (below),
            arg_min(frequency_hz, hv) FILTER (below), any_value(from_hz)
        ) AS band_low_hz,
        if(
            any_value(next_above < to_hz) OR arg_max(hv, frequency_hz) > 2 * min(hv) FILTER (above),
            arg_min(frequency_hz, hv) FILTER (above), any_value(to_hz)
        ) AS band_high_hz
    FROM (
        SELECT p.*, frequency_hz, hv, frequency_hz <= f0 AS below, frequency_hz >= f0 AS above
        FROM _neighbours AS p
        JOIN _marked USING (measured)
        WHERE well_seen AND frequency_hz BETWEEN next_below AND next_above
    )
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

-- The greater, or NULL if either is.
CREATE OR REPLACE MACRO _both(a, b) AS if(a + b IS NULL, NULL, greatest(a, b));

-- The 95th percentile of Student's t, by Fisher's expansion: within 0.3% from two degrees of freedom up.
CREATE OR REPLACE MACRO _student_95(freedom) AS
    1.6449 + (1.5238 + (1.4202 + (0.9830 + 0.4339 / freedom) / freedom) / freedom) / freedom;
