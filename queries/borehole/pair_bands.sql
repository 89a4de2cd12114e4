-- In which band do both records of a pair pass their noise?
-- One row a pair that has cross-spectra, and is_vertical, with the upper record's row of `record_details`
-- as `details`. The arguments are those of `borehole_observations`.
CREATE OR REPLACE MACRO _pair_bands(recipe, settings TEXT, base_sensor TEXT, min_snr DOUBLE, source) AS TABLE
WITH _held AS MATERIALIZED (
    SELECT DISTINCT c.settings AS held, record_id, base_record_id FROM main.cross_spectra AS c
    WHERE starts_with(c.settings, recipe || '@')
),

_setting AS (
    SELECT
        CASE WHEN list_contains(list(held), settings) THEN settings
            WHEN count(*) = 1 AND settings IS NULL THEN any_value(held)
            WHEN count(*) = 0 THEN error('`sitelake borehole` must first compute the cross-spectra')
            ELSE error('give settings, one of ' || string_agg(held, ', '))
        END
    FROM (SELECT DISTINCT held FROM _held)
),

_pairs AS MATERIALIZED (
    SELECT held, record_id, base_record_id, p.base_sensor
    FROM _sensor_pairs(source, base_sensor) AS p
    JOIN _held USING (record_id, base_record_id)
    WHERE alike AND held = (FROM _setting)
),

_both AS (
    SELECT record_id FROM _pairs UNION SELECT base_record_id FROM _pairs
),

_passing AS MATERIALIZED (
    FROM _usable_bands('_both', recipe, min_snr)
),

unjudged AS (
    FROM _pairs
    WHERE record_id IN (SELECT record_id FROM _passing WHERE NOT is_judged)
        OR base_record_id IN (SELECT record_id FROM _passing WHERE NOT is_judged)
),

-- Where the noise is not known, the band is that in which the two sensors agree.
coherent AS (
    SELECT c.record_id, min(frequency_hz) AS low_hz, max(frequency_hz) AS high_hz
    FROM main.cross_spectra AS c
    JOIN unjudged AS p ON p.record_id = c.record_id AND p.base_record_id = c.base_record_id AND p.held = c.settings
    WHERE pow(sxy_two_step, 2) > 0.7 * sxx * syy
    GROUP BY c.record_id
)

SELECT
    p.held, p.record_id, p.base_record_id, p.base_sensor, x.is_vertical,
    greatest(x.low_hz, y.low_hz, coherent.low_hz) AS low_hz,
    least(x.high_hz, y.high_hz, coherent.high_hz) AS high_hz,
    d.details
FROM _pairs AS p
JOIN _passing AS y ON y.record_id = p.record_id
JOIN _passing AS x ON x.record_id = p.base_record_id AND x.is_vertical = y.is_vertical
JOIN (SELECT record_id, struct_pack(*COLUMNS(*)) AS details FROM main.record_details) AS d
    ON d.record_id = p.record_id
LEFT JOIN coherent ON coherent.record_id = p.record_id
WHERE x.is_judged AND y.is_judged OR coherent.low_hz IS NOT NULL;
