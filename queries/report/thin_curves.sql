-- Which curves rest on too few earthquakes?
WITH _best AS (
    SELECT method, station_id, max(n_events) AS n_events FROM site_amplification GROUP BY ALL
)

SELECT printf(
    'In %s, %d of %d curves rest on one or two earthquakes, whose own paths and radiation are in them.',
    method, count(*) FILTER (n_events < 3), count(*)
) AS sentence
FROM _best
GROUP BY method
HAVING count(*) FILTER (n_events < 3) > 0
ORDER BY count(*) FILTER (n_events < 3) DESC, method
LIMIT 1;
