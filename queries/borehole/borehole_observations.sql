-- The cross-spectra that `borehole` has computed, within the band in which both records pass their noise.
-- One row an event, pair of sensors, component and frequency: the columns of `cross_spectra`,
-- base_sensor, and those of the upper record in `record_details`.
--   settings: as in `cross_spectra`; needed if that holds several for the recipe
--   source: the upper records to take (record_id)
CREATE OR REPLACE MACRO borehole_observations(
    recipe := 'whole-record', settings TEXT := NULL, base_sensor TEXT := NULL, min_snr DOUBLE := NULL,
    source := 'records'
) AS TABLE
WITH _pairs AS (
    FROM _sensor_pairs(source, base_sensor) WHERE alike
),

_setting AS (
    SELECT
        CASE WHEN list_contains(list(held), settings) THEN settings
            WHEN count(*) = 1 AND settings IS NULL THEN any_value(held)
            WHEN count(*) = 0 THEN error('`sitelake borehole` must first compute the cross-spectra')
            ELSE error('give settings, one of ' || string_agg(held, ', '))
        END
    FROM (SELECT DISTINCT c.settings AS held FROM main.cross_spectra AS c)
    WHERE starts_with(held, recipe || '@')
),

_crossed AS (
    SELECT c.*, p.base_sensor
    FROM main.cross_spectra AS c
    JOIN _pairs AS p USING (record_id, base_record_id)
    WHERE c.settings = (FROM _setting)
),

_both AS (
    SELECT record_id FROM _crossed UNION SELECT base_record_id FROM _crossed
),

-- With one horizontal faulty, the vertical's band stands in for the other's. A record that is
-- usable to the top of the recipe's grid is taken to be so beyond it.
bands AS (
    SELECT
        record_id,
        axes.is_vertical,
        min(frequency_hz) AS low_hz,
        if(max(frequency_hz) = (FROM _top_hz(recipe)), 'inf'::DOUBLE, max(frequency_hz)) AS high_hz
    FROM _judged_spectra('_both', recipe, min_snr), (VALUES (false), (true)) AS axes (is_vertical)
    WHERE if(axes.is_vertical OR amp_h IS NULL, usable_ud, usable)
    GROUP BY record_id, axes.is_vertical
)

SELECT c.*, d.* EXCLUDE (record_id)
FROM _crossed AS c
JOIN bands AS y ON y.record_id = c.record_id AND y.is_vertical = (c.component = 'ud')
JOIN bands AS x ON x.record_id = c.base_record_id AND x.is_vertical = (c.component = 'ud')
JOIN main.record_details AS d ON d.record_id = c.record_id
WHERE abs(c.frequency_hz) BETWEEN greatest(x.low_hz, y.low_hz) AND least(x.high_hz, y.high_hz);

CREATE OR REPLACE MACRO _top_hz(recipe_name) AS TABLE
SELECT round((settings ->> '$.grid.max_hz')::DOUBLE, 5) FROM main.recipes WHERE recipe = recipe_name;
