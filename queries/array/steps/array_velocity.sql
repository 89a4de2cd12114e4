-- The median velocity and the mean direction over the windows, and whether the array resolves them.
-- $surface_vs_m_s = NULL: gives the incidence, by sin i = Vs / apparent velocity
-- Reads: window_velocities, limits
WITH judged AS (
    -- A window that caught an alias is far off in velocity, and would drag the mean direction.
    SELECT *, abs(ln(velocity_m_s / quantile_disc(velocity_m_s, 0.5) OVER alike)) < 0.25 AS typical
    FROM window_velocities
    WINDOW alike AS (PARTITION BY method, event_id, frequency_hz)
),

averaged AS (
    SELECT
        method, event_id, frequency_hz,
        quantile_cont(1 / velocity_m_s, [0.75, 0.5, 0.25]) AS slowness,
        avg(sin(radians(back_azimuth_deg))) FILTER (typical) AS east,
        avg(cos(radians(back_azimuth_deg))) FILTER (typical) AS north,
        count(*) AS n_windows
    FROM judged
    GROUP BY ALL
)

SELECT
    method, event_id, frequency_hz, n_windows,
    if(event_id IS NULL, 'noise', 'earthquake') AS source,
    1 / slowness[2] AS velocity_m_s,
    if(n_windows > 1, 1 / slowness[1], NULL) AS velocity_low_m_s,
    if(n_windows > 1, 1 / slowness[3], NULL) AS velocity_high_m_s,
    (degrees(atan2(east, north)) + 360) % 360 AS back_azimuth_deg,
    if(n_windows > 1, sqrt(east * east + north * north), NULL) AS directivity,
    CASE WHEN $surface_vs_m_s::DOUBLE * slowness[2] <= 1 THEN degrees(asin($surface_vs_m_s * slowness[2])) END
        AS incidence_deg,
    -- An aliased wave passes for a longer one, so nothing above the first such frequency is believed.
    velocity_m_s / frequency_hz <= max_wavelength_m AND bool_and(velocity_m_s / frequency_hz >= min_wavelength_m)
        OVER (PARTITION BY method, event_id ORDER BY frequency_hz) AS within_limits
FROM averaged
JOIN limits USING (method);
