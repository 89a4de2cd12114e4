-- First resonance, and the deep sensor's azimuth
SELECT station_id, sensor, base_sensor, f0_hz, gain, shift AS shift_in_strong_motion, azimuth_deg, n_events
FROM sensor_azimuths
LEFT JOIN (FROM resonances WHERE estimator = 'amplitude_ratio' AND component = 'h') USING (station_id, sensor, base_sensor)
LEFT JOIN resonance_shifts USING (station_id, sensor, base_sensor)
ORDER BY station_id, sensor;
