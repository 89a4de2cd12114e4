-- Coherence against frequency and separation (Lu and others, figure 16).
-- Over fewer than five independent bins even unrelated motions look coherent, so those are left out.
-- Reads: summed, places
SELECT
    if(ab.event_id IS NULL, 'noise', 'earthquake') AS source,
    first.station_id AS station_a,
    second.station_id AS station_b,
    sqrt(pow(first.x - second.x, 2) + pow(first.y - second.y, 2)) AS separation_m,
    ab.frequency_hz,
    avg((pow(ab.real, 2) + pow(ab.imag, 2)) / (ab.own * ba.own)) AS coherence,
    sum(ab.n_windows) AS n_windows
FROM summed AS ab
JOIN summed AS ba
    ON ba.a = ab.b AND ba.b = ab.a AND ba.frequency_hz = ab.frequency_hz
    AND ba.event_id IS NOT DISTINCT FROM ab.event_id
JOIN places AS first ON first.i = ab.a
JOIN places AS second ON second.i = ab.b
WHERE ab.a < ab.b AND ab.n_bins >= 5
GROUP BY ALL;
