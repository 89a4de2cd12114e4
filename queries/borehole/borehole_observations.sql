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

_passing AS (
    FROM _usable_bands('_both', recipe, min_snr)
),

-- Where the noise is not known, the band is that in which the two sensors agree.
coherent AS (
    SELECT record_id, min(frequency_hz) AS low_hz, max(frequency_hz) AS high_hz
    FROM _crossed
    WHERE (record_id IN (SELECT record_id FROM _passing WHERE NOT is_judged)
            OR base_record_id IN (SELECT record_id FROM _passing WHERE NOT is_judged))
        AND pow(sxy_two_step, 2) > 0.7 * sxx * syy
    GROUP BY record_id
),

bands AS (
    SELECT
        p.record_id, x.is_vertical,
        greatest(x.low_hz, y.low_hz, coherent.low_hz) AS low_hz,
        least(x.high_hz, y.high_hz, coherent.high_hz) AS high_hz
    FROM _pairs AS p
    JOIN _passing AS y ON y.record_id = p.record_id
    JOIN _passing AS x ON x.record_id = p.base_record_id AND x.is_vertical = y.is_vertical
    LEFT JOIN coherent ON coherent.record_id = p.record_id
    WHERE x.is_judged AND y.is_judged OR coherent.low_hz IS NOT NULL
)

SELECT c.*, d.* EXCLUDE (record_id)
FROM _crossed AS c
JOIN bands AS b ON b.record_id = c.record_id AND b.is_vertical = (c.component = 'ud')
JOIN main.record_details AS d ON d.record_id = c.record_id
WHERE abs(c.frequency_hz) BETWEEN b.low_hz AND b.high_hz;
