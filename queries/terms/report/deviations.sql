-- Deviations between events, between stations and of the rest
-- Bands are one standard error.
SELECT name AS series, period_s AS x, value AS y, y - error AS low, y + error AS high
FROM (
    SELECT
        period_s,
        unnest(['τ', 'φS2S', 'φSS', 'σ']) AS name,
        unnest([tau_ln, phi_s2s_ln, phi_ss_ln, sigma_ln]) AS value,
        unnest([tau_error_ln, phi_s2s_error_ln, phi_ss_error_ln, NULL]) AS error
    FROM variance_components
)
ORDER BY series, x;
