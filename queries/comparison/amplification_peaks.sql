-- Where between 0.2 and 20 Hz does each station amplify most, by each result that stands?
-- One row a result and station. As in `site_peaks`, a frequency needs two events, and a quarter of the most.
-- `place` is least for the result that speaks for the lake: an inversion if there is one, else a spectral ratio.
CREATE OR REPLACE VIEW _amplification_peaks AS
WITH _curves AS NOT MATERIALIZED (
    SELECT method, run_id, station_id, frequency_hz, amplification, n_events, reference
    FROM site_amplification_history
    SEMI JOIN all_results USING (method, run_id)
    WHERE frequency_hz BETWEEN 0.2 AND 20
),

_peaks AS (
    SELECT
        method, run_id, station_id, any_value(reference) AS reference,
        arg_max(frequency_hz, amplification) AS peak_hz,
        max(amplification) AS peak,
        arg_max(n_events, amplification) AS n_events,
        peak_hz IN (min(frequency_hz), max(frequency_hz)) AS at_band_edge
    FROM _curves
    JOIN (SELECT method, run_id, station_id, max(n_events) AS most FROM _curves GROUP BY ALL) USING (method, run_id, station_id)
    WHERE _well_recorded(n_events, most)
    GROUP BY method, run_id, station_id
    HAVING max(amplification) > min(amplification) * 1.000001
)

SELECT
    name, _peaks.*,
    (ends_with(method, '_ud'), name != method, coalesce(list_position(['inversion', 'ssr'], method), 3), name) AS place
FROM _peaks
JOIN all_results USING (method, run_id);
