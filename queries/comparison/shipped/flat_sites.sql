-- Which stations have the flattest response, and so would make the best references?
-- Flatness is the deviation of log amplification over the band. A relative method makes its own
-- reference flat by definition, so prefer `bedrock`, or `invert` with no reference.
-- $method = NULL: one method; by default each
-- $low_hz = 0.5: bottom of the band
-- $high_hz = 10: top of the band
WITH measured AS (
    SELECT
        method, station_id,
        log_sigma(amplification) AS flatness_log10,
        geo_mean(amplification) AS mean_amplification,
        max(amplification) FILTER (_well_recorded(n_events, most)) AS peak_amplification,
        max(n_events) AS n_events,
        count(*) AS n_frequencies
    FROM (SELECT *, max(n_events) OVER (PARTITION BY method, station_id) AS most FROM site_amplification)
    WHERE frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE
        AND method = coalesce($method, method) AND reference != station_id
    GROUP BY method, station_id
    -- Any curve is flat over a sliver of the band.
    QUALIFY n_frequencies >= 0.8 * max(n_frequencies) OVER (PARTITION BY method)
)

SELECT rank() OVER (PARTITION BY method ORDER BY flatness_log10) AS rank, * EXCLUDE (n_frequencies)
FROM measured
ORDER BY method, rank, station_id;
