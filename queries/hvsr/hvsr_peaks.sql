-- Each mean curve's peak, and the nine criteria of the SESAME guidelines (2004).
-- Reads `source` as `hv_observations()` gives it. One row a measurement.
--   windows: rows as `hvsr_windows()` gives them; by default none is rejected
--   curves: what `hvsr_curves()` gives of those windows, if it is at hand
CREATE OR REPLACE MACRO hvsr_peaks(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, windows := NULL, curves := NULL, source := 'hv_observations()'
) AS TABLE
WITH _judged AS (
    FROM query('FROM ' || coalesce(
        windows, printf('hvsr_windows(%s, %s, source := %s)', low_hz::TEXT, high_hz::TEXT, _quoted(source))
    ))
),

_curves AS (
    SELECT
        *,
        {station_id: station_id, sensor: sensor, record_id: record_id} AS measured,
        pow(10, sigma_log10) AS sigma_a,
        hv * sigma_a AS upper,
        hv / sigma_a AS lower,
        vertical_m_s AS vertical,
        hv * vertical AS horizontal,
        frequency_hz BETWEEN low_hz AND high_hz AS searched,
        -- Where few of the events reach, the mean is too loose to be the peak.
        2 * n_windows >= max(n_windows) OVER (PARTITION BY station_id, sensor, record_id) AS well_seen
    FROM query('FROM ' || coalesce(curves, printf('hvsr_curves(''_judged'', %s)', _quoted(source))))
),

_marked AS (
    SELECT
        *,
        hv > lag(hv) OVER curve AND hv >= lead(hv) OVER curve AS is_peak,
        upper > lag(upper) OVER curve AND upper >= lead(upper) OVER curve AS is_upper_peak,
        lower > lag(lower) OVER curve AND lower >= lead(lower) OVER curve AS is_lower_peak,
        -- A machine shakes every component, within a band as narrow as the smoother lets it be.
        frequency_hz >= 1 AND vertical = max(vertical) OVER around
        AND vertical > 1.5 * greatest(min(vertical) OVER below, min(vertical) OVER above)
        AND horizontal > 1.5 * greatest(min(horizontal) OVER below, min(horizontal) OVER above) AS is_line
    FROM _curves
    WINDOW
        curve AS (PARTITION BY measured ORDER BY frequency_hz),
        by_log AS (PARTITION BY measured ORDER BY ln(frequency_hz)),
        around AS (by_log RANGE BETWEEN 0.15 PRECEDING AND 0.15 FOLLOWING),
        below AS (by_log RANGE BETWEEN 0.15 PRECEDING AND CURRENT ROW),
        above AS (by_log RANGE BETWEEN CURRENT ROW AND 0.15 FOLLOWING)
),

_peaks AS (
    SELECT
        measured,
        arg_max(frequency_hz, hv) FILTER (searched AND well_seen AND is_peak) AS f0,
        max(hv) FILTER (searched AND well_seen AND is_peak) AS a0,
        arg_max(frequency_hz, upper) FILTER (searched AND well_seen AND is_upper_peak) AS f0_upper,
        arg_max(frequency_hz, lower) FILTER (searched AND well_seen AND is_lower_peak) AS f0_lower,
        coalesce(list(frequency_hz ORDER BY frequency_hz) FILTER (is_line AND record_id IS NOT NULL), []) AS lines
    FROM _marked
    GROUP BY measured
),

_shapes AS (
    SELECT
        measured,
        max(sigma_a) FILTER (frequency_hz > f0 / 2 AND frequency_hz < 2 * f0) AS sigma_around,
        min(hv) FILTER (frequency_hz BETWEEN f0 / 4 AND f0) AS least_below,
        min(hv) FILTER (frequency_hz BETWEEN f0 AND 4 * f0) AS least_above,
        max(sigma_a) FILTER (frequency_hz = f0) AS sigma_at_peak
    FROM _curves
    JOIN _peaks USING (measured)
    GROUP BY measured
),

window_peaks AS (
    SELECT
        {station_id: station_id, sensor: sensor, record_id: if(w.source = 'noise', record_id, NULL)} AS measured,
        count(*) FILTER (rejected_by IS NULL) AS n_windows,
        count(rejected_by) AS n_rejected,
        avg(duration_s) AS window_s,
        geo_mean(if(rejected_by IS NULL, f0_hz, NULL)) AS f0_mean_hz,
        log_sigma(if(rejected_by IS NULL, f0_hz, NULL)) AS f0_sigma_log10,
        stddev_samp(f0_hz) FILTER (rejected_by IS NULL) AS sigma_f
    FROM _judged AS w
    GROUP BY ALL
),

criteria AS (
    SELECT
        *,
        1 + (f0 >= 0.2)::INTEGER + (f0 >= 0.5)::INTEGER + (f0 >= 1)::INTEGER + (f0 >= 2)::INTEGER AS row_no,
        f0 > 10 / window_s AS reliable_1,
        window_s * n_windows * f0 > 200 AS reliable_2,
        sigma_around < if(f0 > 0.5, 2, 3) AS reliable_3,
        least_below < a0 / 2 AS clear_1,
        least_above < a0 / 2 AS clear_2,
        a0 > 2 AS clear_3,
        abs(f0_upper / f0 - 1) < 0.05 AND abs(f0_lower / f0 - 1) < 0.05 AS clear_4,
        sigma_f < [0.25, 0.20, 0.15, 0.10, 0.05][row_no] * f0 AS clear_5,
        sigma_at_peak < [3.0, 2.5, 2.0, 1.78, 1.58][row_no] AS clear_6,
        coalesce(reliable_1 AND reliable_2 AND reliable_3, false) AS reliable,
        len(list_filter([clear_1, clear_2, clear_3, clear_4, clear_5, clear_6], lambda x: x)) >= 5 AS clear
    FROM _peaks
    JOIN _shapes USING (measured)
    JOIN window_peaks USING (measured)
)

SELECT
    measured.*,
    if(measured.record_id IS NULL, 'earthquake', 'noise') AS source,
    if(clear_3, f0, NULL) AS f0_hz,
    if(clear_3, a0, NULL) AS amplitude,
    CASE
        WHEN clear_3 AND len(list_filter(lines, lambda x: abs(ln(x / f0)) < 0.1)) > 0 THEN 'machine line'
        WHEN clear_3 AND n_windows < 3 THEN 'unreliable'
        WHEN NOT (clear AND coalesce(clear_3, false)) THEN 'no clear peak'
        WHEN NOT reliable THEN 'unreliable'
        ELSE 'clear peak'
    END AS verdict,
    n_windows, n_rejected, f0_mean_hz, f0_sigma_log10,
    COLUMNS('^(reliable|clear)'),
    lines AS machine_lines_hz
FROM criteria;
