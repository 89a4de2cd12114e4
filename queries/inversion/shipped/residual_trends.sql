-- Do the inversion's residuals depend on distance, azimuth or depth?
-- Each record counts once, with its mean residual over the band. Bins hold equal numbers of records.
-- Source terms absorb whatever a whole event shares, so against depth only the scatter can vary.
-- $method = inversion: whose residuals
-- $low_hz = 1: bottom of the band
-- $high_hz = 10: top of the band
-- $bins = 8: how many bins
WITH by_record AS (
    SELECT record_id, avg(residual_log10) AS residual
    FROM residuals
    WHERE method = $method AND frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE
    GROUP BY record_id
),

against AS (
    UNPIVOT (
        SELECT residual, hypocentral_km, back_azimuth_deg, depth_km
        FROM by_record
        JOIN records USING (record_id)
        JOIN events USING (event_id)
    ) ON hypocentral_km, back_azimuth_deg, depth_km INTO NAME variable VALUE x
),

binned AS (
    SELECT *, ceil(cume_dist() OVER (PARTITION BY variable ORDER BY x) * $bins::INTEGER) AS bin FROM against
)

SELECT
    variable,
    median(x) AS centre,
    count(*) AS n_records,
    avg(residual) AS mean_log10,
    stddev_samp(residual) AS sigma_log10,
    sigma_log10 / sqrt(n_records) AS error_log10
FROM binned
GROUP BY variable, bin
ORDER BY variable, centre;
