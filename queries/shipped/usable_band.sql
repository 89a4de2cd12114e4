-- Over which frequencies is each record's horizontal spectrum usable?
-- $recipe = s-wave: whose spectra
SELECT
    record_id,
    min(frequency_hz) FILTER (usable) AS lowest_hz,
    max(frequency_hz) FILTER (usable) AS highest_hz,
    round(avg(usable::INTEGER), 3) AS usable_share,
    median(snr_h) AS median_snr
FROM spectra
WHERE recipe = $recipe
GROUP BY record_id
ORDER BY record_id;
