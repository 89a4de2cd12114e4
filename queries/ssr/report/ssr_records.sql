-- Each earthquake's ratio to the reference
-- From today's spectra, corrected for 1/R and for the run's Q, and for nothing else.
-- $station: the station
-- $reference: the reference
-- $records: those that the run's filters take of the two
-- $recipe: the run's
-- $component = h: the run's
-- $min_snr = NULL: the run's
-- $q = NULL: the run's
-- $vs_km_s = 3.5: the run's
WITH _seen AS (
    SELECT
        record_id, event_id, station_id, frequency_hz,
        log_amp - log_path(frequency_hz, r_km, ($q::DOUBLE[])[1], coalesce(($q::DOUBLE[])[2], 0), $vs_km_s::DOUBLE) AS level
    FROM observations($recipe, $component, $min_snr::DOUBLE, $records)
    WHERE station_id IN ($station, $reference) AND r_km > 0
)

SELECT 'Earthquakes' AS series, site.record_id, event_id AS label, frequency_hz AS x, pow(10, site.level - base.level) AS y
FROM _seen AS site
JOIN _seen AS base USING (event_id, frequency_hz)
WHERE site.station_id = $station AND base.station_id = $reference
ORDER BY ALL;
