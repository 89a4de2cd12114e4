-- The path-and-site ratio of each pair: its log mean and deviation over events at each frequency.
-- Fukushima and Nagao, equation 6: PSR = (O_T / O_R) (P_R G_R) / (P_T G_T).
CREATE OR REPLACE TEMP TABLE levels AS
SELECT
    record_no,
    frequency_hz,
    log_amp - log_site
    - log_path(frequency_hz, r_km, $q0::DOUBLE, $q_exponent::DOUBLE, $vs_km_s) AS level
FROM observations
JOIN site_terms USING (station_no, frequency_hz);

CREATE OR REPLACE TEMP VIEW ratios AS
SELECT target_no, reference_no, target_record, equidistant, t.frequency_hz, t.level - r.level AS log_psr
FROM pair_events
JOIN levels AS t ON t.record_no = target_record
JOIN levels AS r ON r.record_no = reference_record AND r.frequency_hz = t.frequency_hz;

CREATE OR REPLACE TEMP TABLE pair_curves AS
SELECT
    target_no, reference_no, selection, frequency_hz,
    avg(log_psr) AS log_psr, stddev_samp(log_psr) AS sigma_log10, count(*) AS n_events
FROM ratios
JOIN (VALUES ('all'), ('equidistant')) AS selections (selection) ON selection = 'all' OR equidistant
GROUP BY ALL
HAVING n_events >= $min_events;

CREATE OR REPLACE TEMP TABLE pair_counts AS
WITH used AS (
    SELECT DISTINCT target_no, reference_no, target_record, equidistant
    FROM ratios
    WHERE frequency_hz BETWEEN $low_hz AND $high_hz
)

SELECT target_no, reference_no, selection, count(*) AS n_events
FROM used
JOIN (VALUES ('all'), ('equidistant')) AS selections (selection) ON selection = 'all' OR equidistant
GROUP BY ALL;
