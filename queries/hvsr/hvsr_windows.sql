-- Where does each window's own H/V peak, and does STA/LTA reject the window?
-- Reads `source` as `hv_observations()` gives it. One row a record and window.
--   least_sta_lta, most_sta_lta: NULL keeps every window
CREATE OR REPLACE MACRO hvsr_windows(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, least_sta_lta DOUBLE := NULL, most_sta_lta DOUBLE := NULL,
    source := 'hv_observations()'
) AS TABLE
WITH _neighbours AS (
    SELECT
        *,
        log_hv > lag(log_hv) OVER curve AND log_hv >= lead(log_hv) OVER curve AS is_peak,
        frequency_hz = lead(frequency_hz) OVER curve AS is_repeated
    FROM _hv(source)
    WINDOW curve AS (PARTITION BY station_id, record_id, window_index ORDER BY frequency_hz)
)

SELECT
    station_id, record_id, window_index,
    arg_max(frequency_hz, log_hv) FILTER (is_peak AND frequency_hz BETWEEN low_hz AND high_hz) AS f0_hz,
    CASE
        WHEN bool_or(is_repeated) OR min(recipe) != max(recipe)
            THEN error(printf('a window of %s is there twice; keep one recipe', record_id::TEXT))
        WHEN min(sta_lta_min) < least_sta_lta OR max(sta_lta_max) > most_sta_lta THEN 'sta-lta'
    END AS rejected_by
FROM _neighbours
GROUP BY station_id, record_id, window_index;
