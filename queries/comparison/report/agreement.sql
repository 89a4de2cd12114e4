-- Agreement between methods, over all stations
SELECT * EXCLUDE (station_id, peak_a_hz, peak_b_hz, run_id) FROM method_agreement WHERE station_id IS NULL;
