-- Which records does an analysis use, and which filter drops each of the others?
-- One row a record of earthquakes, or of noise; `dropped_by` is NULL for those that are used.
--   one_sensor: each station takes part with a single sensor, by default the shallowest that can answer
--   needs_units, needs_distance: a record without a response, or without a distance, is useless
--   km_per_s: take the distance as this many times S − P
--   matching: the rows (record_id) that meet the user's own condition
CREATE OR REPLACE MACRO _selection(
    noise := false, component := 'all', one_sensor := true, needs_units := true, needs_distance := false,
    km_per_s DOUBLE := NULL, stations TEXT[] := NULL, events TEXT[] := NULL,
    only_sensor TEXT := NULL, sensor_of MAP(TEXT, TEXT) := NULL,
    min_magnitude DOUBLE := NULL, max_magnitude DOUBLE := NULL,
    min_distance_km DOUBLE := NULL, max_distance_km DOUBLE := NULL,
    min_pga_m_s2 DOUBLE := NULL, max_pga_m_s2 DOUBLE := NULL,
    since TIMESTAMPTZ := NULL, until TIMESTAMPTZ := NULL, matching := NULL
) AS TABLE
WITH _matching AS (
    SELECT record_id FROM query('FROM ' || coalesce(matching, $$(SELECT '' AS record_id)$$))
),

of_kind AS (
    SELECT *, if(km_per_s IS NULL, hypocentral_km, epoch(s_time - p_time) * km_per_s) AS r_km
    FROM _records
    WHERE (event_id IS NULL) = noise AND (stations IS NULL OR station_id IN (SELECT unnest(stations)))
),

sound AS (
    SELECT record_id, count(*) AS n_sound
    FROM main.components
    WHERE CASE component WHEN 'all' THEN true WHEN 'ud' THEN axis = 2 ELSE axis < 2 END
        AND NOT list_has_any(flags, ['dead', 'clipped'])
    GROUP BY record_id
),

-- Chosen before any filter, so that a filter never swaps one sensor for another.
shallowest AS (
    SELECT station_id, sensor AS usual_sensor
    FROM (
        SELECT
            *,
            calibrated OR NOT needs_units AS has_units,
            coalesce(n_sound, 0) = CASE component WHEN 'all' THEN 3 WHEN 'ud' THEN 1 ELSE 2 END
            AND has_units AND sampling_rate_hz >= 10 AS can_answer
        FROM of_kind
        LEFT JOIN sound USING (record_id)
    )
    GROUP BY station_id, sensor
    QUALIFY 1 = row_number() OVER (
        PARTITION BY station_id
        ORDER BY
            NOT bool_or(can_answer),
            NOT bool_or(has_units),
            sensor = 'borehole',
            -- A vault counts as the surface, and so does an unknown depth.
            greatest(any_value(depth_m), 3),
            count(*) FILTER (can_answer) DESC,
            least(max(sampling_rate_hz), 50) DESC,
            any_value(depth_m) NULLS LAST,
            count(*) DESC,
            sensor
    )
)

SELECT
    record_id, event_id, station_id, sensor, r_km,
    CASE
        WHEN NOT list_contains(events, coalesce(event_id, '')) THEN '--event'
        WHEN sensor != coalesce(sensor_of[station_id], only_sensor, if(one_sensor, usual_sensor, NULL))
            THEN 'the choice of sensor'
        WHEN excluded THEN '`exclude`'
        WHEN coalesce(magnitude, '-inf'::DOUBLE) < min_magnitude THEN '--min-magnitude'
        WHEN coalesce(magnitude, 'inf'::DOUBLE) > max_magnitude THEN '--max-magnitude'
        WHEN coalesce(epicentral_km, -1) < min_distance_km THEN '--min-distance-km'
        WHEN coalesce(epicentral_km, 'inf'::DOUBLE) > max_distance_km THEN '--max-distance-km'
        WHEN coalesce(pga_m_s2, -1) < min_pga_m_s2 THEN '--min-pga-m-s2'
        WHEN coalesce(pga_m_s2, 'inf'::DOUBLE) > max_pga_m_s2 THEN '--max-pga-m-s2'
        WHEN coalesce(origin_time, start_time) < since THEN '--since'
        WHEN coalesce(origin_time, start_time) >= until THEN '--until'
        WHEN matching IS NOT NULL AND record_id NOT IN (FROM _matching) THEN '--where'
        WHEN needs_units AND NOT calibrated THEN 'having no response (ingest --stations)'
        WHEN km_per_s IS NOT NULL AND coalesce(r_km, 0) <= 0 THEN 'having no P or no S (ingest --picks)'
        WHEN needs_distance AND coalesce(r_km, 0) <= 0 THEN 'having no distance (ingest --events and --stations)'
    END AS dropped_by
FROM of_kind
JOIN shallowest USING (station_id);
