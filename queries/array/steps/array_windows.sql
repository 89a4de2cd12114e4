-- Each window's slowness vector as a velocity and a direction of arrival.
-- Reads: picks_found
SELECT
    method, frequency_hz, event_id,
    make_timestamp(start_time) AT TIME ZONE 'UTC' AS start_time,
    1 / sqrt(east * east + north * north) AS velocity_m_s,
    (degrees(atan2(-east, -north)) + 360) % 360 AS back_azimuth_deg
FROM picks_found
WHERE isfinite(east);
