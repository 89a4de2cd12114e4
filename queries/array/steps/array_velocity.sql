-- The layouts' curves as one. One row a method, event and frequency.
-- Those within their limits are averaged, by their windows. If none is, the one with most windows stands.
-- $surface_vs_m_s = NULL: gives the incidence, by sin i = Vs / apparent velocity
-- Reads: layout_velocities, conflicts
WITH chosen AS (
    SELECT
        *,
        row_number() OVER (alike ORDER BY within_limits DESC, n_windows DESC, layout) AS place,
        within_limits AND layout IN (SELECT unnest([first, second]) FROM conflicts) AS contradicted
    FROM layout_velocities
    WHERE in_band
    WINDOW alike AS (PARTITION BY method, event_id, frequency_hz)
    QUALIFY within_limits OR place = 1
),

merged AS (
    SELECT
        method, source, event_id, frequency_hz,
        count(*) AS n_layouts,
        sum(n_windows) AS n_windows,
        sum(n_windows) / sum(n_windows / velocity_m_s) AS velocity_m_s,
        min(velocity_low_m_s) AS velocity_low_m_s,
        max(velocity_high_m_s) AS velocity_high_m_s,
        first(COLUMNS(['back_azimuth_deg', 'directivity', 'beam_power']) ORDER BY place),
        if(bool_or(contradicted) OR max(velocity_m_s) > 1.25 * min(velocity_m_s), 'layouts', any_value(limited_by))
            AS limited_by
    FROM chosen
    GROUP BY method, source, event_id, frequency_hz
)

SELECT
    *,
    limited_by IS NULL AS within_limits,
    CASE WHEN $surface_vs_m_s::DOUBLE <= velocity_m_s THEN degrees(asin($surface_vs_m_s / velocity_m_s)) END
        AS incidence_deg
FROM merged;
