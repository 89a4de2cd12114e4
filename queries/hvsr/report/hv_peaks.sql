-- H/V peaks
-- $station = NULL: one station
SELECT
    station_id, source, f0_hz, amplitude, verdict, fundamental_hz, bedrock_depth_m, n_windows, n_rejected,
    list_count(list_filter([reliable_1, reliable_2, reliable_3], lambda x: x))
    || if(source = 'noise', ' of 3', NULL) AS reliable,
    list_count(list_filter([clear_1, clear_2, clear_3, clear_4, clear_5, clear_6], lambda x: x))
    || if(source = 'noise', ' of 6', NULL) AS clear,
    split_part(record_id, '/', 1) AS measurement
FROM hvsr_peaks
WHERE station_id = coalesce($station, station_id)
ORDER BY station_id, source, record_id;
