-- What did each station's record with the widest band observe, and what would bedrock have?
-- Tsurugi and others, figure 1.
-- Reads: observed, sources_used
WITH widest AS (
    SELECT DISTINCT ON (station_id) record_no
    FROM (SELECT station_id, record_no, count(*) AS width FROM observed SEMI JOIN sources_used USING (event_id) GROUP BY ALL)
    ORDER BY station_id, width DESC, record_no
)

SELECT
    station_id,
    record_id,
    frequency_hz,
    s.amp_h::DOUBLE AS observed_m_s,
    observed_m_s * pow(
        10,
        _log_source(frequency_hz, $per_moment * moment_nm, corner_hz)
        + log_path(frequency_hz, r_km, $q0, $q_exponent, $vs_km_s) - log_amp
    ) AS bedrock_m_s
FROM observed
SEMI JOIN widest USING (record_no)
JOIN sources_used USING (event_id)
JOIN (SELECT record_id, frequency_hz, amp_h FROM spectra WHERE recipe = $recipe) AS s USING (record_id, frequency_hz);
