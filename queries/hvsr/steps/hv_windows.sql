-- H/V in each window, the window's own peak, and whether STA/LTA rejects it.
-- $source: noise, in which each record is a measurement, or earthquake, in which each station is
-- $least_sta_lta, $most_sta_lta: NULL keeps every window
CREATE OR REPLACE TEMP TABLE measured AS
SELECT
    record_no, record_id, station_id, sensor,
    if($source = 'noise', record_no, station_no) AS measurement_no,
    if($source = 'noise', record_id, NULL) AS measurement
FROM selected;

CREATE OR REPLACE TEMP TABLE hv AS
SELECT
    measurement_no, record_no, window_index, frequency_hz, amp_ns, amp_ew, amp_ud, amp_h,
    log10(amp_h::DOUBLE / amp_ud) AS log_hv
FROM spectra
JOIN measured USING (record_id)
LEFT JOIN lowest_snr USING (record_id)
WHERE recipe = $recipe AND in_band AND amp_h > 0 AND amp_ud > 0
    AND above_noise(snr_h, $min_snr, usable, lowest_h)
    AND above_noise(snr_ud, $min_snr, usable_ud, lowest_ud);

WITH neighbours AS (
    SELECT
        record_no, window_index, frequency_hz, log_hv,
        log_hv > lag(log_hv) OVER curve AND log_hv >= lead(log_hv) OVER curve AS is_peak
    FROM hv
    WINDOW curve AS (PARTITION BY record_no, window_index ORDER BY frequency_hz)
),

peaks AS (
    SELECT
        record_no, window_index,
        arg_max(frequency_hz, log_hv) FILTER (is_peak AND frequency_hz BETWEEN $low_hz AND $high_hz) AS f0_hz
    FROM neighbours
    GROUP BY ALL
)

SELECT
    measurement_no, record_no, station_id, record_id, window_index, duration_s, f0_hz,
    CASE WHEN sta_lta_min < $least_sta_lta::DOUBLE OR sta_lta_max > $most_sta_lta::DOUBLE THEN 'sta-lta' END
        AS rejected_by
FROM peaks
JOIN measured USING (record_no)
JOIN windows USING (record_id, window_index)
WHERE recipe = $recipe;
