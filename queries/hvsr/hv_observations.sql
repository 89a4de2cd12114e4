-- In which windows, and at which frequencies, are all three components usable?
-- One row a record, window and frequency: amp_ns, amp_ew, amp_ud, amp_h and the columns of `record_details`.
--   source: the records to take (record_id); by default all of noise, or one sensor's earthquakes
CREATE OR REPLACE MACRO hv_observations(recipe := 'noise', min_snr DOUBLE := NULL, source := NULL) AS TABLE
SELECT * EXCLUDE (usable, usable_ud)
FROM _judged_spectra(coalesce(source, printf('_hv_records(%s)', _quoted(recipe))), recipe, min_snr) AS s
WHERE s.usable AND s.usable_ud AND s.amp_h > 0 AND s.amp_ud > 0;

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

-- The rows of `source` with their H/V. Each record of noise is a measurement, and so are all of a
-- sensor's earthquakes together, for which `measurement` is NULL.
CREATE OR REPLACE MACRO _hv(source) AS TABLE
SELECT
    station_id, sensor, record_id, window_index, frequency_hz, amp_ns, amp_ew, amp_ud,
    recipe, duration_s, sta_lta_min, sta_lta_max,
    if(event_id IS NULL, record_id, NULL) AS measurement,
    hash(station_id, record_id, window_index) AS window_key,
    log10(amp_h::DOUBLE / amp_ud) AS log_hv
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
