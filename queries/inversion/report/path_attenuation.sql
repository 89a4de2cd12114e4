-- Attenuation with distance
SELECT printf('%s, %.2g Hz', concat_ws(', ', method, path_group), frequency_hz) AS series, distance_km AS x, attenuation AS y
FROM path_attenuation
QUALIFY dense_rank() OVER (PARTITION BY method ORDER BY frequency_hz) % 28 = 14
ORDER BY method, path_group, frequency_hz, x;
