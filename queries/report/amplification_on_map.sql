-- Each station's greatest amplification, and its frequency
SELECT
    unnest(['Peak amplification, ', 'Peak frequency (Hz), ']) || name AS layer, station_id, unnest([peak, peak_hz]) AS value
FROM _amplification_peaks
ORDER BY place, layer;
