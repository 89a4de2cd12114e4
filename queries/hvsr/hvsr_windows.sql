-- Where does each window's own H/V peak, and does the user or STA/LTA reject the window?
-- Reads `source` as `hv_observations()` gives it. One row a record and window, with the frequencies of
-- all its local maxima, the highest first. Its duration_s, sta_lta_min and sta_lta_max are the
-- source's, or else those in `windows` of its recipe, which also has its machine_lines.
-- Windows of one measurement_id are averaged together: a record of noise, or NULL for earthquakes.
--   least_sta_lta, most_sta_lta: NULL keeps every window
CREATE OR REPLACE MACRO hvsr_windows(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, least_sta_lta DOUBLE := NULL, most_sta_lta DOUBLE := NULL,
    source := 'hv_observations()'
) AS TABLE
WITH _gathered AS (
    SELECT
        any_value(COLUMNS('^(recipe|station_id|sensor|record_id|event_id|window_index|duration_s|sta_lta_m..)$')),
        min(hash(recipe)) != max(hash(recipe)) AS is_mixed,
        list(frequency_hz) AS frequencies,
        list(hv::FLOAT) AS ratios
    FROM _hv(source)
    GROUP BY window_key
),

-- Rows nearly always come in order, and sorting them all would take as long as the rest.
_ordered AS (
    SELECT
        * EXCLUDE (frequencies, ratios),
        _rises(frequencies) AS in_order,
        if(in_order, frequencies, list_sort(frequencies)) AS f,
        if(in_order, ratios, list_select(ratios, list_grade_up(frequencies))) AS h
    FROM _gathered
),

_crests AS (
    SELECT *, list_filter(range(2, len(h)), lambda i: h[i] > h[i - 1] AND h[i] >= h[i + 1]) AS peaks
    FROM _ordered
),

_ranked AS (
    SELECT
        * EXCLUDE (f, h),
        if(in_order, false, NOT _rises(f)) AS is_repeated,
        list_select(f, list_select(peaks, list_grade_up(list_select(h, peaks), 'DESC'))) AS maxima_hz
    FROM _crests
)

SELECT
    station_id, sensor, record_id, window_index,
    _highest(maxima_hz, low_hz, high_hz) AS f0_hz,
    coalesce(own.duration_s, cut.duration_s) AS duration_s,
    if(event_id IS NULL, 'noise', 'earthquake') AS source,
    CASE
        WHEN is_repeated OR is_mixed THEN error(printf('a window of %s is there twice; keep one recipe', record_id::TEXT))
        WHEN starts_with(cut_from, 'noise-') AND event_id IS NULL AND machine_lines IS NULL THEN error(printf(
            'an earlier version computed the spectra of %s; `sitelake spectra LAKE --recipe %s` renews them',
            cut_from, cut.recipe
        ))
        WHEN struck THEN 'user'
        WHEN coalesce(own.sta_lta_min, cut.sta_lta_min) < least_sta_lta
            OR coalesce(own.sta_lta_max, cut.sta_lta_max) > most_sta_lta THEN 'sta-lta'
    END AS rejected_by,
    if(event_id IS NULL, record_id, NULL) AS measurement_id,
    maxima_hz,
    machine_lines
FROM _ranked AS own
LEFT JOIN (
    SELECT recipe, record_id AS cut_from, window_index AS cut_no, duration_s, sta_lta_min, sta_lta_max, machine_lines
    FROM main.windows
) AS cut ON cut.recipe = own.recipe AND cut_from = record_id::TEXT AND cut_no = window_index
LEFT JOIN (
    SELECT DISTINCT w.recipe AS struck_in, record_id AS struck_of, window_index AS struck_no, true AS struck
    FROM main.windows AS w
    JOIN main.corrections AS span USING (record_id)
    WHERE _reaches_into(epoch(w.start_time), duration_s, epoch(span.time), epoch(span.until))
) ON struck_in = own.recipe AND struck_of = record_id::TEXT AND struck_no = window_index;

-- Whether a window and a span share more than their edges.
CREATE OR REPLACE MACRO _reaches_into(start_s, duration_s, from_s, until_s) AS
    start_s + 0.01 < until_s AND start_s + duration_s - 0.01 > from_s;

-- The first of a window's maxima_hz that lies in a band.
CREATE OR REPLACE MACRO _highest(maxima_hz, low_hz, high_hz) AS
    list_filter(maxima_hz, lambda x: x BETWEEN low_hz AND high_hz)[1];

CREATE OR REPLACE MACRO _rises(xs) AS len(list_filter(range(1, len(xs)), lambda i: xs[i] >= xs[i + 1])) = 0;
