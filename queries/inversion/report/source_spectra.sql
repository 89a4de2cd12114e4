-- Source spectra
-- Up to twelve, spread from the smallest event to the largest.
WITH shown AS (
    SELECT DISTINCT ON (twelfth) event_id, mw
    FROM (SELECT *, ntile(12) OVER (ORDER BY mw) AS twelfth FROM source_parameters WHERE method = 'inversion' AND mw IS NOT NULL)
    ORDER BY twelfth, mw DESC
)

SELECT printf('Mw %.1f %s', mw, event_id) AS series, frequency_hz AS x, moment_nm AS y
FROM source_spectra
JOIN shown USING (event_id)
WHERE method = 'inversion'
ORDER BY mw DESC, event_id, x;
