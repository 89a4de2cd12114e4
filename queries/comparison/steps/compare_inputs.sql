-- Every estimate of amplification in the lake, and which stations each method has.
CREATE OR REPLACE TEMP VIEW estimates AS
SELECT method, station_id, sensor, frequency_hz, amplification, reference, true AS is_relative
FROM site_amplification
WHERE amplification > 0
UNION ALL
SELECT 'hvsr_earthquake', station_id, sensor, frequency_hz, hv, NULL, false
FROM hvsr_curves
WHERE source = 'earthquake';

SELECT
    method,
    station_id,
    is_relative,
    bool_or(reference = station_id) AS is_reference,
    log_sigma(amplification) AS roughness
FROM estimates
GROUP BY method, station_id, is_relative
-- In a pair of methods the earlier one is the standard, b.
ORDER BY method NOT LIKE 'inversion%', method NOT LIKE 'ssr%', method, station_id;
