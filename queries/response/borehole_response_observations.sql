-- How much stronger is each record's response than that of its station's deepest sensor?
-- One row an event, pair of sensors and period usable at both, as `borehole_observations()` has them, so
-- that it serves as the `source` of `transfer_functions`. Only `amplitude_ratio` has a value.
--   source: the upper records to take (record_id)
CREATE OR REPLACE MACRO borehole_response_observations(
    component := 'rotd50', damping DOUBLE := 0.05, measure := 'psa', base_sensor TEXT := NULL, source := 'records'
) AS TABLE
WITH _stacked AS (
    SELECT p.*, component AS _component FROM _sensor_pairs(source, base_sensor) AS p WHERE p.calibrated AND p.alike
),

_ends AS (
    SELECT record_id FROM _stacked UNION SELECT base_record_id FROM _stacked
),

_responses AS (
    FROM response_observations(component, damping, measure, '_ends')
)

SELECT
    p._component AS "component", p.base_sensor, p.base_record_id, pow(10, y.log_amp - x.log_amp) AS amplitude_ratio,
    unnest(NULL::STRUCT(
        sxx REAL, syy REAL, sxy_real REAL, sxy_imag REAL, sxy_two_step REAL,
        fine_sxx REAL, fine_syy REAL, fine_sxy_real REAL, fine_sxy_imag REAL
    )),
    y.* EXCLUDE (log_amp)
FROM _stacked AS p
JOIN _responses AS y ON y.record_id = p.record_id
JOIN _responses AS x ON x.record_id = p.base_record_id AND x.period_s = y.period_s;
