-- Residuals against distance
-- The mean and ±1σ of each twelfth of the records. A good path leaves no trend.
SELECT method AS series, median(distance_km) AS x, avg(residual_log10) AS y, y - stddev_samp(residual_log10) AS low, 2 * y - low AS high
FROM (SELECT *, ntile(12) OVER (PARTITION BY method ORDER BY distance_km) AS twelfth FROM record_residuals)
GROUP BY method, twelfth
ORDER BY series, x;
