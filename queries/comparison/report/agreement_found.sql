-- How far do the methods agree?
WITH _against AS (
    FROM method_agreement
    WHERE station_id IS NULL AND band = 'all'
    QUALIFY method_b = first(method_b) OVER (ORDER BY (SELECT count(*) FROM method_agreement AS x WHERE x.method_b = method_agreement.method_b) DESC, method_b)
)

SELECT printf(
    'Over all stations and frequencies, %s is matched within a factor of 2 by %s.', method_b,
    _in_words(list(printf('%s (%.0f%% of values)', method_a, floor(100 * within_2)) ORDER BY within_2 DESC, method_a))
) AS sentence
FROM _against
GROUP BY method_b
UNION ALL
SELECT 'The methods have not been compared; `sitelake compare` says how far they agree.'
WHERE NOT EXISTS (FROM _against) AND (SELECT count(DISTINCT method) FROM amplifications) > 1;
