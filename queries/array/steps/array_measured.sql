-- Each layout's velocity and direction, with the evidence for them. One row a layout, method, event and frequency.
-- Reads: window_velocities, spac_fits
WITH judged AS (
    -- A window that caught an alias is far off in velocity, and would drag the direction.
    SELECT
        *,
        abs(ln(velocity_m_s / quantile_disc(velocity_m_s, 0.5) OVER alike)) < 0.25 AS typical,
        count(*) OVER alike AS n_tried
    FROM window_velocities
    WINDOW alike AS (PARTITION BY layout, method, event_id, frequency_hz)
),

-- The mean of two sources' directions would point at neither, so take the fullest sector of 60°.
sectors AS (
    SELECT
        layout, method, event_id, frequency_hz,
        sum(sin(radians(back_azimuth_deg))) AS east,
        sum(cos(radians(back_azimuth_deg))) AS north
    FROM (FROM judged WHERE typical)
    CROSS JOIN (SELECT unnest(range(-2, 4)) AS nearby)
    GROUP BY layout, method, event_id, frequency_hz, (floor(back_azimuth_deg / 10) + nearby + 36) % 36
    QUALIFY 1 = row_number() OVER (
        PARTITION BY layout, method, event_id, frequency_hz
        ORDER BY round(east * east + north * north, 6) DESC, round(east, 6)
    )
),

averaged AS (
    SELECT
        layout, method, event_id, frequency_hz,
        quantile_cont(1 / velocity_m_s, [0.75, 0.5, 0.25]) AS slowness,
        sqrt(
            pow(avg(sin(radians(back_azimuth_deg))) FILTER (typical), 2)
            + pow(avg(cos(radians(back_azimuth_deg))) FILTER (typical), 2)
        ) AS directivity,
        count(*) AS n_windows,
        count(*) / any_value(n_tried) AS share,
        median(beam_power) AS beam_power,
        median(over_chance) AS over_chance,
        avg(at_edge::INTEGER) > 0.4 AS at_edge
    FROM judged
    WHERE velocity_m_s IS NOT NULL
    GROUP BY layout, method, event_id, frequency_hz
)

SELECT
    averaged.* EXCLUDE (slowness, directivity),
    1 / slowness[2] AS velocity_m_s,
    if(n_windows > 1, 1 / slowness[1], NULL) AS velocity_low_m_s,
    if(n_windows > 1, 1 / slowness[3], NULL) AS velocity_high_m_s,
    (degrees(atan2(east, north)) + 360) % 360 AS back_azimuth_deg,
    if(n_windows > 1, directivity, NULL) AS directivity
FROM averaged
LEFT JOIN sectors
    ON (sectors.layout, sectors.method, sectors.frequency_hz) = (averaged.layout, averaged.method, averaged.frequency_hz)
    AND sectors.event_id IS NOT DISTINCT FROM averaged.event_id
UNION ALL BY NAME
SELECT
    *, 'spac' AS method, 1 AS share,
    velocity_m_s / exp(least(error, 3)) AS velocity_low_m_s,
    velocity_m_s * exp(least(error, 3)) AS velocity_high_m_s
FROM spac_fits;
