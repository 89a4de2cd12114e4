-- Where does each window peak within the band of its measurement's peak? With no such peak, in the whole band.
-- Reads: judged_windows, observed
SELECT
    w.station_id, w.sensor, w.record_id, window_index, measurement_id, rejected_by,
    coalesce(band_low_hz, $low_hz) AS low_hz,
    coalesce(band_high_hz, $high_hz) AS high_hz,
    _highest(maxima_hz, low_hz, high_hz) AS f0_hz
FROM judged_windows AS w
LEFT JOIN (
    FROM hvsr_peaks($low_hz, $high_hz, 'judged_windows', source := 'observed') WHERE f0_hz IS NOT NULL
) AS p ON (p.station_id, p.sensor, p.record_id) IS NOT DISTINCT FROM (w.station_id, w.sensor, measurement_id)
ORDER BY w.record_id, window_index;
