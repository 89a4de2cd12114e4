-- Which stations does each result have, and how good a reference would each be?
-- Reads: estimates
SELECT
    method,
    station_id,
    is_relative,
    bool_or(reference = station_id) AS is_reference,
    log_sigma(amplification) AS roughness
FROM estimates
GROUP BY method, station_id, is_relative;
