-- Coherence against frequency and separation (Lu and others, figure 16).
-- Over fewer than five independent bins even unrelated motions look coherent, so those are left out.
-- Reads: summed
SELECT
    if(ab.event_id IS NULL, 'noise', 'earthquake') AS source,
    ab.a AS station_a,
    ab.b AS station_b,
    ab.separation_m,
    ab.frequency_hz,
    avg((pow(ab.real, 2) + pow(ab.imag, 2)) / (ab.own * ba.own)) AS coherence,
    sum(ab.n_windows) AS n_windows
FROM summed AS ab
JOIN summed AS ba
    ON ba.a = ab.b AND ba.b = ab.a AND ba.frequency_hz = ab.frequency_hz
    AND ba.event_id IS NOT DISTINCT FROM ab.event_id AND ba.separation_m = ab.separation_m
WHERE ab.a < ab.b AND ab.n_bins >= 5
GROUP BY ALL;
