-- Coherence, by separation
WITH classed AS (
    SELECT *, ceil(4 * cume_dist() OVER (ORDER BY round(separation_m))) AS quarter FROM spatial_coherence
)

SELECT printf('%s, about %.0f m', source, metres) AS series, frequency_hz AS x, avg(coherence) AS y
FROM (SELECT *, avg(separation_m) OVER (PARTITION BY quarter) AS metres FROM classed)
GROUP BY source, metres, frequency_hz
ORDER BY source, metres, x;
