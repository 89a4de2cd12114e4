-- What is H/V at each station: its log-normal mean and deviation over windows or events?
-- Reads `source`: station_id, record_id, window_index, frequency_hz, amp_h, amp_ud, and for earthquakes
-- event_id. One row a measurement and frequency.
--   windows: rows as `hvsr_windows()` gives them; only those that are not rejected count
CREATE OR REPLACE MACRO hvsr_curves(windows := NULL, source := 'hv_observations()') AS TABLE
WITH _kept AS (
    SELECT
        station_id, sensor, measurement_id,
        hash(station_id, record_id, window_index) AS window_key,
        dense_rank() OVER (ORDER BY station_id, sensor, measurement_id) AS measured
    FROM query('FROM ' || coalesce(windows, printf('hvsr_windows(source := %s)', _quoted(source))))
    WHERE rejected_by IS NULL
),

_logs AS (
    SELECT measured, frequency_hz, ln(hv) AS h, ln(amp_ns / amp_ud) AS ns, ln(amp_ew / amp_ud) AS ew, ln(amp_ud) AS ud
    FROM _hv(source)
    JOIN _kept USING (window_key)
),

_means AS (
    SELECT
        measured,
        frequency_hz,
        exp(avg(h)) AS hv,
        stddev_samp(h) / ln(10) AS sigma_log10,
        exp(avg(ns)) AS hv_ns,
        stddev_samp(ns) / ln(10) AS sigma_ns_log10,
        exp(avg(ew)) AS hv_ew,
        stddev_samp(ew) / ln(10) AS sigma_ew_log10,
        count(*) AS n_windows,
        exp(avg(ud)) AS amp_ud
    FROM _logs
    GROUP BY measured, frequency_hz
)

SELECT
    station_id, sensor, measurement_id AS record_id,
    _means.* EXCLUDE (measured),
    if(measurement_id IS NULL, 'earthquake', 'noise') AS source
FROM _means
JOIN (SELECT DISTINCT measured, station_id, sensor, measurement_id FROM _kept) USING (measured);
