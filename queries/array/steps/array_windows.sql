-- Each window's slowness vector as a velocity and a direction of arrival; NULL if it has none.
-- Reads: picks_found
SELECT
    layout, method, frequency_hz, event_id, at_edge,
    make_timestamp(start_time) AT TIME ZONE 'UTC' AS start_time,
    if(isfinite(east), 1 / sqrt(east * east + north * north), NULL) AS velocity_m_s,
    if(isfinite(east), (degrees(atan2(-east, -north)) + 360) % 360, NULL) AS back_azimuth_deg,
    if(isfinite(east), beam_power, NULL) AS beam_power,
    over_chance
FROM picks_found;
