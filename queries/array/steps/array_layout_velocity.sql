-- Is each layout's velocity to be believed, and if not, why? One row a layout, method, event and frequency.
-- $low_hz = 0: the band's lower end; the rows below it only show where aliases begin
-- $most_error = 0.05: that of ln k, beyond which SPAC's fit is poor
-- Reads: measured_velocities, limits, lines
WITH evidence AS (
    SELECT
        *,
        velocity_m_s / frequency_hz AS wavelength_m,
        wavelength_m <= max_wavelength_m AS resolved,
        event_id IS NULL AND (n_windows < 3 OR share < 0.25) AS few,
        -- The best of a search over unrelated motions is about 3 deviations. SPAC's is an RMS over pairs.
        over_chance < if(method = 'spac', 2, 4.5) AS weak,
        coalesce(error > $most_error, false) AS poor,
        line_hz IS NOT NULL AND (method = 'spac' OR abs(line_hz / frequency_hz - 1) > 0.02) AS ruled,
        NOT (few OR weak) AS witness,
        witness AND at_edge AND resolved AND wavelength_m >= min_wavelength_m AND method != 'spac' AS on_edge,
        min(wavelength_m) FILTER (witness AND isfinite(error) AND NOT at_edge) OVER upward AS nearest_m,
        -- Past the trough of J0, a fit on its first branch turns back to longer waves.
        method = 'spac' AND nearest_m < 1.4 * min_wavelength_m AND wavelength_m > 1.1 * nearest_m AS turned
    FROM measured_velocities
    JOIN limits USING (layout, method)
    LEFT JOIN lines USING (layout, frequency_hz)
    WINDOW upward AS (PARTITION BY layout, method, event_id ORDER BY frequency_hz)
),

-- An aliased wave passes for a longer one, so nothing is believed above the first frequency at which the waves
-- are too short or too slow. Nor can a surface wave lengthen as its frequency rises.
followed AS (
    SELECT
        *,
        bool_or(witness AND (wavelength_m < min_wavelength_m OR turned)) OVER upward AS past_shortest,
        bool_or(on_edge) OVER upward AS past_edge,
        min(wavelength_m) FILTER (witness AND resolved AND NOT poor AND event_id IS NULL) OVER upward AS shortest_m
    FROM evidence
    WINDOW upward AS (PARTITION BY layout, method, event_id ORDER BY frequency_hz)
)

SELECT
    *,
    if(event_id IS NULL, 'noise', 'earthquake') AS source,
    frequency_hz >= $low_hz AS in_band,
    on_edge AND NOT past_shortest AS too_slow,
    CASE
        WHEN suspect THEN 'stations'
        WHEN past_shortest OR wavelength_m > 1.5 * shortest_m THEN 'aliased'
        WHEN past_edge THEN 'search_edge'
        WHEN NOT resolved THEN 'unresolved'
        WHEN few THEN 'few_windows'
        WHEN weak THEN 'weak'
        WHEN ruled THEN 'line'
        WHEN poor OR at_edge THEN 'poor_fit'
    END AS limited_by,
    limited_by IS NULL AS within_limits
FROM followed;
