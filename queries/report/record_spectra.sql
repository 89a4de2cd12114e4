-- Each record's horizontal spectrum, where it is usable
-- These are all the station's records, whichever of them a result has used.
-- $station: the station
-- $recipe = NULL: by default the one with the most spectra here
WITH _own AS (
    FROM spectra WHERE station_id = $station AND usable AND record_id NOT IN (SELECT record_id FROM exclusions)
)

SELECT sensor AS series, record_id, record_id AS label, frequency_hz AS x, geo_mean(amp_h) AS y
FROM _own
WHERE recipe = coalesce($recipe, (SELECT mode(recipe ORDER BY event_id IS NULL, recipe) FROM _own WHERE event_id IS NOT NULL), (SELECT mode(recipe) FROM _own))
GROUP BY ALL
ORDER BY ALL;
