-- How do two stations differ at each frequency, once path and known site terms are taken out?
-- Reads `source`: event_id, station_id, frequency_hz, log_amp, r_km.
-- One row an ordered pair of stations, selection (all or equidistant events) and frequency.
--   q0, q_exponent: Q = q0 f^q_exponent; with q0 NULL the path is 1/R alone
--   equidistance: how far two equidistant paths may differ, as a share of their mean
--   site_terms: amplifications to divide out (station_id, frequency_hz, amplification)
--   pairs: only these (target_id, reference_id); by default all
CREATE OR REPLACE MACRO psr_curves(
    q0 DOUBLE := 114, q_exponent DOUBLE := 0.92, vs_km_s DOUBLE := 3.5, min_events := 3,
    equidistance DOUBLE := 0.1, site_terms := NULL, pairs := NULL,
    source := $$observations(recipe := 'whole-record')$$
) AS TABLE
WITH _at_source AS (
    FROM _levels(source, q0, q_exponent, vs_km_s)
),

_ratios AS (
    FROM _psr_ratios('_at_source', site_terms, pairs, equidistance)
)

-- Swapping the stations inverts the mean, and keeps sigma.
SELECT
    if(swapped, s.reference_id, s.target_id) AS target_id,
    if(swapped, s.target_id, s.reference_id) AS reference_id,
    selection,
    frequency_hz,
    pow(10, if(swapped, -log_psr, log_psr)) AS psr,
    sigma_log10,
    n_events
FROM _psr_statistics('_ratios', min_events) AS s, (VALUES (false), (true)) AS directions (swapped);
