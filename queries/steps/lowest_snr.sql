-- Does each record's lowest measured SNR pass? If not, the frequencies below it fail too.
-- $min_snr = NULL: replaces the recipe's threshold, which has made this test already
CREATE OR REPLACE TEMP TABLE lowest_snr AS
SELECT
    record_id,
    arg_min(snr_h, frequency_hz) >= $min_snr::DOUBLE AS lowest_h,
    arg_min(snr_ud, frequency_hz) >= $min_snr::DOUBLE AS lowest_ud
FROM spectra
WHERE $min_snr::DOUBLE IS NOT NULL AND recipe = $recipe AND in_band
    AND station_id IN (SELECT station_id FROM selected_stations)
GROUP BY record_id;

CREATE OR REPLACE TEMP MACRO above_noise(snr, threshold, usable, lowest) AS
    coalesce(snr >= threshold::DOUBLE, usable AND coalesce(lowest, true));
