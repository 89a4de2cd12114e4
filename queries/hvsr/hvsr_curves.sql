-- What is H/V at each station: its log-normal mean and deviation over windows or events?
-- Reads `source`: station_id, record_id, window_index, frequency_hz, amp_h, amp_ud, and for earthquakes
-- event_id. One row a measurement and frequency, with the mean vertical amplitude, in which a machine shows.
--   windows: rows as `hvsr_windows()` gives them, of which the rejected are left out
CREATE OR REPLACE MACRO hvsr_curves(windows := NULL, source := 'hv_observations()') AS TABLE
SELECT
    station_id,
    sensor,
    measurement AS record_id,
    frequency_hz,
    pow(10, avg(log_hv)) AS hv,
    stddev_samp(log_hv) AS sigma_log10,
    geo_mean(amp_ns / amp_ud) AS hv_ns,
    log_sigma(amp_ns / amp_ud) AS sigma_ns_log10,
    geo_mean(amp_ew / amp_ud) AS hv_ew,
    log_sigma(amp_ew / amp_ud) AS sigma_ew_log10,
    count(*) AS n_windows,
    geo_mean(amp_ud) AS vertical_m_s,
    if(measurement IS NULL, 'earthquake', 'noise') AS source
FROM _hv(source)
ANTI JOIN (
    FROM query('FROM ' || coalesce(windows, printf('hvsr_windows(source := %s)', _quoted(source))))
    WHERE rejected_by IS NOT NULL
) USING (station_id, record_id, window_index)
GROUP BY station_id, sensor, measurement, frequency_hz;
