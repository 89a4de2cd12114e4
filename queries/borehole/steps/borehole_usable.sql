-- The cross-spectra, within the band in which both records stand above their noise.
-- Returns the pairs that have none.
CREATE OR REPLACE TEMP TABLE usable_bands AS
WITH judged AS (
    SELECT
        record_id, frequency_hz,
        in_band AND above_noise(snr_h, $min_snr, usable, lowest_h) AS horizontal,
        in_band AND above_noise(snr_ud, $min_snr, usable_ud, lowest_ud) AS vertical,
        amp_h IS NULL AS no_horizontal
    FROM spectra
    LEFT JOIN lowest_snr USING (record_id)
    WHERE recipe = $recipe
        AND record_id IN (SELECT unnest([record_id, base_record_id]) FROM sensor_pairs)
)

-- With one horizontal faulty, the vertical's band stands in for the other's. A record that is
-- usable to the top of the recipe's grid is taken to be so beyond it.
SELECT
    record_id,
    is_vertical,
    min(frequency_hz) AS low_hz,
    if(max(frequency_hz) = (SELECT max(frequency_hz) FROM grid), 'inf'::DOUBLE, max(frequency_hz)) AS high_hz
FROM judged, (VALUES (false), (true)) AS axes (is_vertical)
WHERE if(is_vertical OR no_horizontal, vertical, horizontal)
GROUP BY record_id, is_vertical;

CREATE OR REPLACE TEMP VIEW usable_cross_spectra AS
SELECT c.*, event_id, station_id, sensor, base_sensor, pga_m_s2
FROM cross_spectra AS c
JOIN sensor_pairs USING (record_id, base_record_id)
JOIN usable_bands AS y ON y.record_id = c.record_id AND y.is_vertical = (component = 'ud')
JOIN usable_bands AS x ON x.record_id = c.base_record_id AND x.is_vertical = (component = 'ud')
WHERE abs(frequency_hz) BETWEEN greatest(x.low_hz, y.low_hz) AND least(x.high_hz, y.high_hz);

CREATE OR REPLACE TEMP TABLE crossed AS FROM usable_cross_spectra WHERE settings = $settings;

SELECT record_id FROM sensor_pairs ANTI JOIN crossed USING (record_id) ORDER BY record_id;
