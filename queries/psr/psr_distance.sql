-- Does dispersion grow with separation? For each target, and for all pairs with each counted once.
-- Reads `source` as `psr_pairs()` gives it. One row a target and selection; the pooled rows have no target.
CREATE OR REPLACE MACRO psr_distance(source := 'psr_pairs()') AS TABLE
WITH known AS (
    FROM query('FROM ' || source) WHERE sigma_log10 IS NOT NULL AND separation_km IS NOT NULL
),

grouped AS (
    SELECT target_id, selection, separation_km AS x, sigma_log10 AS y FROM known
    UNION ALL
    SELECT NULL, selection, any_value(separation_km), any_value(sigma_log10)
    FROM known
    GROUP BY selection, least(target_id, reference_id), greatest(target_id, reference_id)
),

-- Ties share the mean of their ranks.
ranked AS (
    SELECT
        *,
        rank() OVER (PARTITION BY target_id, selection ORDER BY x)
        + (count(*) OVER (PARTITION BY target_id, selection, x) - 1) / 2 AS x_rank,
        rank() OVER (PARTITION BY target_id, selection ORDER BY y)
        + (count(*) OVER (PARTITION BY target_id, selection, y) - 1) / 2 AS y_rank
    FROM grouped
)

SELECT
    target_id,
    selection,
    count(*) AS n_pairs,
    CASE WHEN n_pairs >= 2 THEN regr_slope(y, x) END AS slope_per_km,
    CASE WHEN n_pairs >= 2 THEN regr_intercept(y, x) END AS intercept,
    CASE WHEN n_pairs >= 3 THEN corr(y, x) END AS pearson_r,
    CASE WHEN n_pairs >= 3 THEN corr(y_rank, x_rank) END AS spearman_r
FROM ranked
GROUP BY target_id, selection;
