-- How far do the methods agree?
WITH _against AS (
    FROM method_agreement
    WHERE station_id IS NULL AND band = 'all'
    QUALIFY method_b = first(method_b) OVER (ORDER BY (SELECT count(*) FROM method_agreement AS x WHERE x.method_b = method_agreement.method_b) DESC, method_b)
)

SELECT printf(
    'Agreement with %s, as the share of values within a factor of 2, is %s.', method_b,
    _in_words(list(printf('%.0f%% for %s', floor(100 * within_2), method_a) ORDER BY within_2 DESC, method_a))
) AS sentence
FROM _against
GROUP BY method_b
UNION ALL
SELECT 'The methods have not been compared; `sitelake compare` says how far they agree.'
WHERE NOT EXISTS (FROM _against) AND (SELECT count(DISTINCT method) FROM amplifications) > 1;
