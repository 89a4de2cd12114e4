-- Power spectra of unit area: mean ± 1σ over stations
SELECT
    source AS series, frequency_hz AS x, geo_mean(by_area) AS y,
    y / pow(10, log_sigma(by_area)) AS low, y * pow(10, log_sigma(by_area)) AS high
FROM power_spectra
GROUP BY source, frequency_hz
ORDER BY series, x;
