-- Where does each window's own H/V peak, and does STA/LTA reject the window?
-- Reads `source` as `hv_observations()` gives it. One row a record and window.
-- Its duration_s, sta_lta_min and sta_lta_max are the source's, or else those in `windows` of its recipe.
--   least_sta_lta, most_sta_lta: NULL keeps every window
CREATE OR REPLACE MACRO hvsr_windows(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, least_sta_lta DOUBLE := NULL, most_sta_lta DOUBLE := NULL,
    source := 'hv_observations()'
) AS TABLE
WITH _neighbours AS (
    SELECT
        window_key, frequency_hz, log_hv,
        log_hv > lag(log_hv) OVER curve AND log_hv >= lead(log_hv) OVER curve AS is_peak,
        frequency_hz = lead(frequency_hz) OVER curve AS is_repeated
    FROM _hv(source)
    WINDOW curve AS (PARTITION BY window_key ORDER BY frequency_hz)
),

_peaks AS (
    SELECT
        window_key,
        arg_max(frequency_hz, log_hv) FILTER (is_peak AND frequency_hz BETWEEN low_hz AND high_hz) AS f0_hz,
        bool_or(is_repeated) AS is_repeated
    FROM _neighbours
    GROUP BY window_key
),

_described AS (
    SELECT
        window_key,
        any_value(COLUMNS('^(recipe|station_id|sensor|record_id|measurement|window_index|duration_s|sta_lta_m..)$')),
        min(hash(recipe)) != max(hash(recipe)) AS is_mixed
    FROM _hv(source)
    GROUP BY window_key
)

SELECT
    station_id, sensor, record_id, window_index, f0_hz,
    coalesce(own.duration_s, cut.duration_s) AS duration_s,
    if(measurement IS NULL, 'earthquake', 'noise') AS source,
    CASE
        WHEN is_repeated OR is_mixed THEN error(printf('a window of %s is there twice; keep one recipe', record_id::TEXT))
        WHEN coalesce(own.sta_lta_min, cut.sta_lta_min) < least_sta_lta
            OR coalesce(own.sta_lta_max, cut.sta_lta_max) > most_sta_lta THEN 'sta-lta'
    END AS rejected_by
FROM _described AS own
JOIN _peaks USING (window_key)
LEFT JOIN (
    SELECT recipe, record_id AS cut_from, window_index AS cut_no, duration_s, sta_lta_min, sta_lta_max FROM main.windows
) AS cut ON cut.recipe = own.recipe AND cut_from = record_id::TEXT AND cut_no = window_index;
