-- Every estimate of amplification that any run has stored. H/V of earthquakes is one, though it is
-- no ratio between stations.
CREATE OR REPLACE VIEW _estimates AS
SELECT
    method AS made_by, run_id, station_id, sensor, frequency_hz, amplification, sigma_log10, reference,
    true AS is_relative
FROM site_amplification_history
WHERE amplification > 0
UNION ALL
SELECT 'hvsr_earthquake', run_id, station_id, sensor, frequency_hz, hv, sigma_log10, NULL, false
FROM hvsr_curves_history
WHERE source = 'earthquake';

-- How much does each station amplify, by each result that stands?
-- One row a result, station and frequency. `method` is the result's name, and `made_by` its method.
CREATE OR REPLACE VIEW amplifications AS
SELECT r.name AS method, e.*, r.recipe
FROM _estimates AS e
JOIN all_results AS r ON r.run_id = e.run_id AND r.method = e.made_by;
