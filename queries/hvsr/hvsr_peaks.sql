-- Which one peak stands for each measurement, and how deep does its fundamental put bedrock?
-- Reads `source` as `hv_observations()` gives it. One row a measurement: of its rows of `hvsr_all_peaks()`
-- between low_hz and high_hz, the highest clear peak, or else the highest; a ripple on wind's shelf comes last.
--   windows, curves: as for `hvsr_all_peaks()`
--   depth_a, depth_b: depth = a f0^b. For one layer, a is a quarter of its Vs.
CREATE OR REPLACE MACRO hvsr_peaks(
    low_hz DOUBLE := 0.3, high_hz DOUBLE := 30, windows := NULL, curves := NULL, source := 'hv_observations()',
    depth_a DOUBLE := NULL, depth_b DOUBLE := -1
) AS TABLE
WITH _verdicts AS (FROM _hv_verdicts(low_hz, high_hz, windows, curves, source))

FROM _hv_chosen('_verdicts', depth_a, depth_b);

CREATE OR REPLACE MACRO _hv_chosen(verdicts, depth_a DOUBLE, depth_b DOUBLE) AS TABLE
SELECT
    * EXCLUDE (searched, is_ripple, lower_hz, is_fundamental),
    max(f0_hz) FILTER (is_fundamental) OVER measurement AS fundamental_hz,
    depth_a * pow(fundamental_hz, depth_b) AS bedrock_depth_m
FROM query('FROM ' || verdicts)
WINDOW measurement AS (PARTITION BY station_id, sensor, record_id)
QUALIFY row_number() OVER (
    measurement
    ORDER BY searched DESC NULLS FIRST, verdict = 'clear peak' DESC, f0_hz IS NULL, is_ripple, amplitude DESC, f0_hz
) = 1;
