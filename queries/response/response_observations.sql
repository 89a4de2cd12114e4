-- What response did each record give, where it can be trusted?
-- One row a record and usable period, as `observations()` has them, so that it serves as the `source` of
-- `ssr`: frequency_hz (1 / period_s), log_amp (log10, in m/s²), r_km and the columns of `record_details`.
--   component: ns, ew, ud, rotd50 or rotd100
--   measure: psa, or sa for absolute acceleration
--   source: the records to take (record_id); by default the calibrated earthquakes of one sensor a station
CREATE OR REPLACE MACRO response_observations(
    component := 'rotd50', damping DOUBLE := 0.05, measure := 'psa', source := NULL
) AS TABLE
WITH _responding AS (
    SELECT record_id
    FROM query(
        'FROM ' || coalesce(source, printf($$_selection(component := '%s') WHERE dropped_by IS NULL$$, component))
    )
),

_asked AS (
    SELECT s.record_id, s.period_s, if(measure = 'sa', s.sa_m_s2, s.psa_m_s2)::DOUBLE AS amplitude, s.usable
    FROM main.response_spectra AS s
    WHERE s.component = component AND s.damping = damping
),

_measured AS (
    SELECT g.record_id, g.pga_m_s2 IS NULL AS is_void FROM main.ground_motions AS g WHERE g.component = component
),

-- Without the user's columns, since one may have a parameter's name.
chosen AS MATERIALIZED (
    SELECT d.record_id
    FROM main._records AS d
    SEMI JOIN _responding USING (record_id)
    WHERE CASE
        WHEN component NOT IN ('ns', 'ew', 'ud', 'rotd50', 'rotd100') OR measure NOT IN ('psa', 'sa')
            THEN error('component should be ns, ew, ud, rotd50 or rotd100, and measure psa or sa')
        WHEN d.excluded OR d.record_id IN (SELECT record_id FROM _measured WHERE is_void) THEN false
        WHEN d.record_id IN (SELECT record_id FROM _asked) THEN true
        ELSE error(printf(
            '%s has no response spectrum at damping %g yet; `sitelake response LAKE` computes them', d.record_id, damping
        ))
    END
)

SELECT s.period_s, 1 / s.period_s AS frequency_hz, log10(s.amplitude) AS log_amp, d.hypocentral_km AS r_km, d.*
FROM _asked AS s
SEMI JOIN chosen USING (record_id)
JOIN main.record_details AS d USING (record_id)
WHERE s.usable AND s.amplitude > 0;
