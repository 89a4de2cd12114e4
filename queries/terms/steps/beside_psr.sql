-- Each bin of the semivariogram, with the dispersion that `psr` found between stations as far apart.
-- It is pooled over the pairs' curves at the measure's frequency, or over their band for a peak value.
-- Reads: bins
WITH grid AS (
    SELECT DISTINCT frequency_hz FROM psr_curves
),

nearest AS (
    SELECT period_s, arg_min(frequency_hz, abs(ln(frequency_hz * period_s))) AS frequency_hz
    FROM (SELECT DISTINCT period_s FROM bins), grid
    WHERE abs(ln(frequency_hz * period_s)) < 0.1
    GROUP BY period_s
),

pairs AS (
    FROM psr_pairs WHERE selection = 'all' AND target_id < reference_id
),

dispersions AS (
    SELECT period_s, separation_km, c.sigma_log10, c.n_events
    FROM psr_curves AS c
    JOIN nearest USING (frequency_hz)
    JOIN pairs USING (target_id, reference_id, selection)
    UNION ALL
    SELECT NULL, separation_km, sigma_log10, n_events FROM pairs
),

pooled AS (
    SELECT measure, from_km, sqrt(weighted_avg(pow(sigma_log10, 2), n_events - 1)) AS psr_sigma_log10
    FROM bins
    JOIN dispersions AS d
        ON d.period_s IS NOT DISTINCT FROM bins.period_s AND d.separation_km >= from_km AND d.separation_km < to_km
    GROUP BY measure, from_km
)

FROM bins
LEFT JOIN pooled USING (measure, from_km);
