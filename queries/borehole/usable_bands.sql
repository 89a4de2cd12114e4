-- From which frequency to which does a record pass its noise?
-- Reads `source`: record_id. One row a record and is_vertical, if any frequency passes.
-- With one horizontal faulty, the vertical's band stands in for the other's. With no vertical either,
-- the noise is not known: the band is then the sensor's, and is_judged is false.
-- A record that is usable to the top of the recipe's grid is taken to be so beyond it.
CREATE OR REPLACE MACRO _usable_bands(source, recipe_name, min_snr DOUBLE) AS TABLE
WITH top AS (
    SELECT round((settings ->> '$.grid.max_hz')::DOUBLE, 5) FROM main.recipes WHERE recipe = recipe_name
)

SELECT
    record_id,
    axes.is_vertical,
    min(frequency_hz) AS low_hz,
    if(max(frequency_hz) = (FROM top), 'inf'::DOUBLE, max(frequency_hz)) AS high_hz,
    count(coalesce(amp_h, amp_ud)) > 0 AS is_judged
FROM _judged_spectra(source, recipe_name, min_snr), (VALUES (false), (true)) AS axes (is_vertical)
WHERE CASE
    WHEN axes.is_vertical THEN usable_ud
    WHEN amp_h IS NOT NULL THEN usable
    WHEN amp_ud IS NOT NULL THEN usable_ud
    ELSE coalesce(amp_ns, amp_ew) IS NOT NULL
END
GROUP BY record_id, axes.is_vertical;
