-- PSR dispersion against separation
WITH once AS (
    FROM psr_pairs WHERE target_id < reference_id AND sigma_log10 IS NOT NULL
)

SELECT
    selection || ' events' AS series, separation_km AS x, sigma_log10 AS y,
    concat(target_id, ' / ', reference_id, ', ', n_events, ' events') AS label, target_id AS link, false AS joined
FROM once
UNION ALL
SELECT printf('%s: r = %.2f', selection, pearson_r), x, intercept + slope_per_km * x, NULL, NULL, true
FROM psr_distance
JOIN (SELECT selection, unnest([min(separation_km), max(separation_km)]) AS x FROM once GROUP BY selection)
    USING (selection)
WHERE target_id IS NULL AND pearson_r IS NOT NULL
ORDER BY joined, series, x;
