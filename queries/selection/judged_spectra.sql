-- Where do these records' spectra stand above the noise?
-- Reads `source`: record_id, and perhaps r_km. One row a record, window and frequency in band, followed
-- by the columns of `record_details`. Excluded records are left out, and the rest numbered from 0.
--   min_snr: replaces the recipe's threshold wherever the SNR is known
CREATE OR REPLACE MACRO _judged_spectra(source, recipe_name, min_snr DOUBLE, spectra := 'main.spectra') AS TABLE
WITH _wanted AS (
    SELECT record_id, any_value(r_km) AS r_km
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::DOUBLE AS r_km WHERE false))
    GROUP BY record_id
),

_computed AS (
    SELECT record_id FROM main.windows SEMI JOIN _wanted USING (record_id) WHERE windows.recipe = recipe_name
),

chosen AS MATERIALIZED (
    SELECT
        if(count(w.r_km) OVER () > 0, w.r_km, d.hypocentral_km) AS r_km,
        (row_number() OVER (ORDER BY d.event_id, d.record_id) - 1)::INTEGER AS record_no,
        d.*
    FROM _wanted AS w
    JOIN main.record_details AS d USING (record_id)
    WHERE CASE
        WHEN d.excluded THEN false
        WHEN record_id IN (FROM _computed) THEN true
        ELSE error(printf(
            '%s has no spectrum of recipe %s yet; `sitelake spectra LAKE --recipe %s` computes them',
            record_id, recipe_name, recipe_name
        ))
    END
),

in_band AS NOT MATERIALIZED (
    FROM query('FROM ' || spectra) AS s
    -- Of two columns, so that it waits until a filter on stations has thinned the rows.
    WHERE s.recipe = recipe_name AND if(in_band, frequency_hz > 0, false) AND station_id IN (SELECT station_id FROM chosen)
),

-- Below the lowest frequency at which the SNR is known, a record passes only if it passes there.
lowest AS (
    SELECT
        record_id,
        arg_min(snr_h, frequency_hz) >= min_snr AS passes_h,
        arg_min(snr_ud, frequency_hz) >= min_snr AS passes_ud
    FROM in_band
    WHERE min_snr IS NOT NULL
    GROUP BY record_id
)

SELECT
    s.station_id,  -- The spectra's own, so that a filter on it reaches their files.
    s.recipe, s.window_index, s.frequency_hz, s.amp_ns, s.amp_ew, s.amp_ud, s.amp_h, s.snr_h, s.snr_ud,
    coalesce(s.snr_h >= min_snr, s.usable AND coalesce(lowest.passes_h, true)) AS usable,
    coalesce(s.snr_ud >= min_snr, s.usable_ud AND coalesce(lowest.passes_ud, true)) AS usable_ud,
    chosen.* EXCLUDE (station_id)
FROM in_band AS s
JOIN chosen ON chosen.record_id = s.record_id
LEFT JOIN lowest ON lowest.record_id = s.record_id;
