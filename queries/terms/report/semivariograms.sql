-- Scatter of two stations' ratio against separation, from the rests and by the PSR
WITH shown AS (
    FROM residual_correlation
    QUALIFY measure IN (
        first(measure ORDER BY abs(ln(period_s / 0.2)), measure) OVER (),
        first(measure ORDER BY abs(ln(period_s)), measure) OVER ()
    )
)

SELECT measure AS series, separation_km AS x, pair_sigma_log10 AS y FROM shown WHERE x > 0
UNION ALL
SELECT measure || ', PSR', separation_km, psr_sigma_log10 FROM shown WHERE psr_sigma_log10 IS NOT NULL AND separation_km > 0
ORDER BY series, x;
