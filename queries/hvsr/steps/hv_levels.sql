-- Which curves lie beyond a factor of 2 from 1 at nine frequencies in ten, over a decade or more?
-- Reads: curves
SELECT station_id, record_id, median(hv) AS level
FROM curves
GROUP BY ALL
HAVING greatest(avg((hv > 2)::INTEGER), avg((hv < 0.5)::INTEGER)) > 0.9 AND max(frequency_hz) > 10 * min(frequency_hz)
ORDER BY ALL;
