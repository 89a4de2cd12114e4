-- The log-normal mean and deviation of H/V over the kept windows. Reads `judged_windows`.
CREATE OR REPLACE TEMP VIEW measurements AS
SELECT DISTINCT measurement_no, station_id, sensor, measurement AS record_id FROM measured;

CREATE OR REPLACE TEMP TABLE mean_curves AS
SELECT
    measurement_no,
    frequency_hz,
    pow(10, avg(log_hv)) AS hv,
    stddev_samp(log_hv) AS sigma_log10,
    geo_mean(amp_ns / amp_ud) AS hv_ns,
    log_sigma(amp_ns / amp_ud) AS sigma_ns_log10,
    geo_mean(amp_ew / amp_ud) AS hv_ew,
    log_sigma(amp_ew / amp_ud) AS sigma_ew_log10,
    count(*) AS n_windows,
    geo_mean(amp_ud) AS vertical
FROM hv
SEMI JOIN (FROM judged_windows WHERE rejected_by IS NULL) USING (record_no, window_index)
GROUP BY ALL;

SELECT * EXCLUDE (measurement_no, vertical) FROM mean_curves JOIN measurements USING (measurement_no);
