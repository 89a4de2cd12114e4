-- In which windows, and at which frequencies, are all three components usable?
-- One row a record, window and frequency: amp_ns, amp_ew, amp_ud, amp_h and the columns of `record_details`.
--   source: the records to take (record_id); by default all of noise, or one sensor's earthquakes
CREATE OR REPLACE MACRO hv_observations(recipe := 'noise', min_snr DOUBLE := NULL, source := NULL) AS TABLE
SELECT * EXCLUDE (usable, usable_ud)
FROM _judged_spectra(coalesce(source, printf('_hv_records(%s)', _quoted(recipe))), recipe, min_snr, '_hv_spectra()') AS s
WHERE s.usable AND s.usable_ud AND s.amp_h > 0 AND s.amp_ud > 0;

-- The spectra, in band also below a geophone's corner, since a response that the components share cancels.
CREATE OR REPLACE MACRO _hv_spectra() AS TABLE
FROM main.spectra
WHERE in_band
UNION ALL
SELECT * REPLACE (true AS in_band, true AS usable, true AS usable_ud)
FROM main.spectra AS s
SEMI JOIN (SELECT w.recipe, record_id, window_index, unnest(ratio_only_hz) AS frequency_hz FROM main.windows AS w) AS w
    ON s.recipe = w.recipe AND s.record_id = w.record_id AND s.window_index = w.window_index
    AND s.frequency_hz = w.frequency_hz
WHERE NOT in_band;

-- The records of the kind that a recipe is for.
CREATE OR REPLACE MACRO _hv_records(recipe_name) AS TABLE
FROM (
    FROM _selection(noise := true, one_sensor := false, needs_units := false)
    UNION ALL
    FROM _selection(needs_units := false)
)
WHERE dropped_by IS NULL AND coalesce(
    (event_id IS NULL) = (SELECT settings LIKE '%"continuous"%' FROM main.recipes WHERE recipes.recipe = recipe_name), true
);

-- The rows of `source` with their H/V, and NULL for the columns that it lacks.
CREATE OR REPLACE MACRO _hv(source) AS TABLE
SELECT
    station_id, sensor, record_id, event_id, window_index, frequency_hz, amp_ns, amp_ew, amp_ud,
    recipe, duration_s, sta_lta_min, sta_lta_max,
    hash(station_id, record_id, window_index) AS window_key,
    amp_h::DOUBLE / amp_ud AS hv
FROM (
    FROM query('FROM ' || source)
    UNION ALL BY NAME (
        SELECT
            '' AS sensor, '' AS event_id, '' AS recipe, 0::FLOAT AS amp_ns, 0::FLOAT AS amp_ew,
            0::DOUBLE AS duration_s, 0::FLOAT AS sta_lta_min, 0::FLOAT AS sta_lta_max
        WHERE false
    )
)
WHERE amp_h > 0 AND amp_ud > 0;
