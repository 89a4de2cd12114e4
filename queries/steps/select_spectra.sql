-- The usable log amplitudes of the selected records.
-- $recipe: whose spectra
-- $component: h, ns, ew or ud
-- $min_snr = NULL: replaces the recipe's threshold wherever the SNR is known
CREATE OR REPLACE TEMP TABLE amplitudes AS
WITH chosen AS NOT MATERIALIZED (
    SELECT
        record_id, frequency_hz, in_band,
        CASE $component
            WHEN 'h' THEN amp_h WHEN 'ns' THEN amp_ns WHEN 'ew' THEN amp_ew ELSE amp_ud
        END AS amplitude,
        if($component = 'ud', snr_ud, snr_h) AS snr,
        if($component = 'ud', usable_ud, usable) AS usable
    FROM spectra
    WHERE recipe = $recipe AND station_id IN (SELECT station_id FROM selected_stations)
)

SELECT record_no, frequency_hz, snr, amplitude
FROM chosen
JOIN selected USING (record_id)
LEFT JOIN lowest_snr USING (record_id)
WHERE amplitude > 0 AND in_band
    AND above_noise(snr, $min_snr, usable, if($component = 'ud', lowest_ud, lowest_h));

CREATE OR REPLACE TEMP VIEW observations AS
SELECT record_no, station_no, event_no, frequency_hz, r_km, log10(amplitude::DOUBLE) AS log_amp
FROM amplitudes
JOIN selected USING (record_no);

SELECT station_id, count(*) AS n_records, count(*) FILTER (record_no IN (SELECT DISTINCT record_no FROM amplitudes)) AS n_usable
FROM selected
GROUP BY station_id
ORDER BY station_id;
