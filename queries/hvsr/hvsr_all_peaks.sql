-- Which peaks has each mean curve, can each be trusted, and which is the fundamental?
-- Reads `source` as `hv_observations()` gives it. One row a measurement and peak.
--   windows: rows as `hvsr_windows()` gives them; by default none is rejected
--   curves: what `hvsr_curves()` gives of those windows, if it is at hand
CREATE OR REPLACE MACRO hvsr_all_peaks(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, windows := NULL, curves := NULL, source := 'hv_observations()'
) AS TABLE
WITH _verdicts AS (FROM _hv_verdicts(low_hz, high_hz, windows, curves, source))

FROM _hv_listed('_verdicts');

CREATE OR REPLACE MACRO _hv_listed(verdicts) AS TABLE
SELECT * EXCLUDE (searched, is_ripple, lower_hz, n_rejected, machine_lines_hz)
FROM query('FROM ' || verdicts)
WHERE f0_hz IS NOT NULL;

-- The same, with a row too for a measurement that has no peak. Noise is judged by the nine criteria of the
-- SESAME guidelines (2004), and earthquakes by their number and the 90% interval of their mean.
CREATE OR REPLACE MACRO _hv_verdicts(low_hz DOUBLE, high_hz DOUBLE, windows, curves, source) AS TABLE
WITH _judged AS (
    SELECT *, _measured(station_id, sensor, measurement_id) AS measured
    FROM query('FROM ' || coalesce(
        windows, printf('hvsr_windows(%s, %s, source := %s)', low_hz::TEXT, high_hz::TEXT, _quoted(source))
    ))
),

_measurements AS (
    SELECT
        measured, station_id, sensor, measurement_id AS record_id,
        count(*) FILTER (rejected_by IS NULL) AS n_windows,
        count(rejected_by) AS n_rejected,
        avg(duration_s) AS window_s,
        flatten(coalesce(list(DISTINCT machine_lines) FILTER (len(machine_lines) > 0), [])) AS lines
    FROM _judged
    GROUP BY ALL
    HAVING n_windows > 0
),

_curves AS (FROM query('FROM ' || coalesce(curves, printf('hvsr_curves(''_judged'', %s)', _quoted(source))))),

_shapes AS (SELECT * EXCLUDE (of_noise) FROM _hv_shapes('_curves', low_hz, high_hz)),

-- A peak may lie under a machine's line if the curve is raised beside the band that the line distorts, if that
-- band could hold a whole peak, or if the line cuts a deep notch, whose leakage lowers the curve beside it too.
_hidden AS (
    SELECT
        measured,
        min(x.frequency_hz) FILTER (beside > 1.5 OR x.high_hz > 1.6 * x.low_hz OR lowest < beside / 3) AS hidden_hz,
        list({'low_hz': x.low_hz, 'high_hz': x.high_hz, 'rim': rim}) FILTER (lowest < rim) AS notches
    FROM (
        SELECT
            measured, x, min(hv) AS lowest,
            sqrt(arg_min(hv, c.frequency_hz) * arg_max(hv, c.frequency_hz)) AS beside,
            least(arg_min(hv, c.frequency_hz), arg_max(hv, c.frequency_hz)) AS rim
        FROM (SELECT measured, unnest(lines) AS x FROM _measurements)
        JOIN _curves AS c ON measured = _measured(station_id, sensor, record_id)
        WHERE c.frequency_hz BETWEEN x.low_hz / 1.001 AND x.high_hz * 1.001
        GROUP BY measured, x
    )
    GROUP BY measured
),

_scatter AS (
    SELECT measured, f0, geo_mean(own) AS f0_mean_hz, log_sigma(own) AS f0_sigma_log10, stddev_samp(own) AS sigma_f
    FROM (
        SELECT measured, f0, _highest(maxima_hz, band_low_hz, band_high_hz) AS own
        FROM _judged
        JOIN _shapes USING (measured)
        WHERE rejected_by IS NULL
    )
    GROUP BY ALL
),

_criteria AS (
    SELECT
        *,
        record_id IS NOT NULL AS of_noise,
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
        coalesce(if(of_noise, reliable_1 AND reliable_2 AND reliable_3, n_at_peak >= 3), false) AS reliable,
        coalesce(if(
            of_noise,
            len(list_filter([clear_1, clear_2, clear_3, clear_4, clear_5, clear_6], lambda x: x)) >= 5,
            reliable AND falls_below AND falls_above AND a0_low > 2
            AND greatest(surely_below, surely_above) < least(a0 / 2, a0_low)
        ), false) AS clear,
        -- A level curve has no peak, however high it lies.
        coalesce(clear_3 AND (clear_1 OR clear_2 OR least(least_below, least_above) < 2), false) AS is_peak,
        -- Beside a notch whose other rim is high too, it is only the shoulder of what the line has cut away.
        len(list_filter(lines, lambda x: f0 BETWEEN x.low_hz AND x.high_hz)) > 0 OR coalesce(len(list_filter(
            notches, lambda x: f0 BETWEEN x.low_hz / 1.25 AND x.high_hz * 1.25 AND x.rim > a0 / 2
        )) > 0, false) AS on_line,
        -- Wind and tilt lift the low frequencies, and leave ripples on that shelf.
        NOT falls_below AND coalesce(most_below > 0.75 * a0, true) AS on_shelf,
        -- A machine whose speed wanders leaves no line, but a crest on the vertical, where the ground leaves a trough.
        of_noise AND f0 >= 1 AND vertical > 1.5 * greatest(vertical_below, vertical_above) AS on_crest
    FROM (
        FROM _measurements JOIN _shapes USING (measured)
        UNION ALL BY NAME
        FROM _measurements ANTI JOIN (FROM _shapes WHERE is_highest) USING (measured)
    )
    LEFT JOIN _scatter USING (measured, f0)
    LEFT JOIN _hidden USING (measured)
),

_decided AS (
    SELECT
        *,
        CASE
            WHEN NOT is_peak THEN 'no clear peak'
            WHEN on_line OR on_crest THEN 'machine line'
            WHEN n_at_peak < 3 THEN if(of_noise, 'unreliable', 'too few events')
            WHEN NOT clear OR on_shelf THEN 'no clear peak'
            WHEN least(hv_ns, hv_ew) < least(2, greatest(hv_ns, hv_ew) / 3) THEN 'one direction'
            WHEN NOT reliable THEN 'unreliable'
            -- Earthquakes scatter most at low frequency, so a lesser peak must not win by its narrower interval.
            WHEN NOT of_noise AND f0 > min(f0) FILTER (is_highest AND NOT clear) OVER (PARTITION BY measured)
                THEN 'unreliable'
            ELSE 'clear peak'
        END AS verdict
    FROM _criteria
),

-- The lowest frequency at which the ground may resonate: a peak that is clear, would be with more data, or
-- stands out; or a machine's line that may hide one.
_lowest AS (
    SELECT
        *,
        least(
            min(f0) FILTER (
                verdict = 'clear peak' OR verdict = 'unreliable' AND clear AND n_at_peak >= 3
                OR is_peak AND stands_out AND NOT on_line
            ) OVER (PARTITION BY measured),
            if(hidden_hz < greatest(band_low_hz, f0 / 2), hidden_hz, NULL)
        ) AS lowest_hz
    FROM _decided
)

SELECT
    station_id, sensor, record_id,
    if(of_noise, 'noise', 'earthquake') AS source,
    if(is_peak, f0, NULL) AS f0_hz,
    if(is_peak, a0, NULL) AS amplitude,
    verdict,
    verdict = 'clear peak' AND f0 = lowest_hz AND f0 <= high_hz AS is_fundamental,
    if(is_peak AND n_at_peak >= 3, a0_low, NULL) AS amplitude_low,
    band_low_hz, band_high_hz, searched,
    of_noise AND on_shelf AND NOT stands_out AS is_ripple,
    if(lowest_hz < f0, lowest_hz, NULL) AS lower_hz,
    n_windows, n_rejected, f0_mean_hz, f0_sigma_log10,
    COLUMNS('^(reliable|clear)'),
    list_sort(list_distinct(
        [x.frequency_hz FOR x IN lines] || list(if(is_peak AND on_crest AND NOT on_line, f0, NULL)) OVER (PARTITION BY measured)
    )) AS machine_lines_hz
FROM _lowest;
