-- How flat is each station's H/V of earthquakes? Zhang and Matsunami's first check of a reference.
-- Reads `source`: station_id, frequency_hz, amp_h, amp_ud. One row a station: its mean curve's highest
-- point from 0.5 to 15 Hz, where at least two records and a quarter of its best count are usable.
CREATE OR REPLACE MACRO _hv_peak(source) AS TABLE
SELECT
    station_id, max(hv) AS hv_peak, arg_max(frequency_hz, hv) AS hv_peak_hz, median(hv) AS hv_usual,
    -- Few records may happen to agree, so their scatter is taken as at least that over the band.
    greatest(arg_max(sigma, hv), sqrt(avg(sigma * sigma))) / sqrt(arg_max(n, hv)) AS hv_error_log10
FROM (
    SELECT station_id, frequency_hz, geo_mean(amp_h / amp_ud) AS hv, log_sigma(amp_h / amp_ud) AS sigma, count(*) AS n
    FROM query('FROM ' || source)
    WHERE frequency_hz BETWEEN 0.5 AND 15 AND amp_h > 0 AND amp_ud > 0
    GROUP BY station_id, frequency_hz
    QUALIFY _well_recorded(count(*), max(count(*)) OVER (PARTITION BY station_id))
)
GROUP BY station_id;
