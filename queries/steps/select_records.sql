-- Which records does an analysis use, and which filter drops each of the others?
-- $noise: true for ambient noise, false for earthquakes
-- $one_sensor: whether each station takes part with a single sensor
-- $needs_units: whether uncalibrated records are useless
-- $axes: those of `components` that the method needs
-- $distance: hypocentral or s-p; NULL if the method needs no distance
-- Reads `matching_where` (record_id) and `wanted_sensors` (station_id or NULL, sensor).
CREATE OR REPLACE TEMP TABLE judged AS
WITH of_kind AS (
    SELECT
        *,
        CASE $distance
            WHEN 's-p' THEN epoch(s_time - p_time) * $vs_km_s::DOUBLE * $vp_over_vs / ($vp_over_vs - 1)
            ELSE hypocentral_km
        END AS r_km
    FROM record_details
    WHERE (event_id IS NULL) = $noise
        AND ($stations::TEXT[] IS NULL OR station_id IN (SELECT unnest($stations::TEXT[])))
),

-- Chosen before any filter, so that a filter never swaps one sensor for another.
shallowest AS (
    SELECT station_id, sensor
    FROM of_kind
    LEFT JOIN (
        SELECT record_id, count(*) = len($axes) AS has_axes
        FROM components
        WHERE list_contains($axes, axis) AND NOT list_has_any(flags, ['dead', 'clipped'])
        GROUP BY record_id
    ) USING (record_id),
    LATERAL (
        SELECT coalesce(has_axes AND (calibrated OR NOT $needs_units) AND sampling_rate_hz >= 10, false) AS can_answer
    )
    GROUP BY station_id, sensor
    QUALIFY 1 = row_number() OVER (
        PARTITION BY station_id
        ORDER BY
            NOT bool_or(can_answer),
            $needs_units AND NOT bool_or(calibrated),
            sensor = 'borehole',
            -- A vault counts as the surface, and so does an unknown depth.
            greatest(any_value(depth_m), 3),
            count(*) FILTER (can_answer) DESC,
            least(max(sampling_rate_hz), 50) DESC,
            any_value(depth_m) NULLS LAST,
            count(*) DESC,
            sensor
    )
),

with_choice AS (
    SELECT
        of_kind.*,
        coalesce(
            (SELECT any_value(w.sensor) FROM wanted_sensors w WHERE w.station_id = of_kind.station_id),
            (SELECT any_value(w.sensor) FROM wanted_sensors w WHERE w.station_id IS NULL),
            CASE WHEN $one_sensor THEN shallowest.sensor END
        ) AS chosen_sensor
    FROM of_kind
    JOIN shallowest USING (station_id)
)

SELECT
    record_id, event_id, station_id, sensor, r_km,
    CASE
        WHEN NOT list_contains($events::TEXT[], coalesce(event_id, '')) THEN '--event'
        WHEN sensor != chosen_sensor THEN 'the choice of sensor'
        WHEN excluded THEN '`exclude`'
        WHEN coalesce(magnitude, '-inf'::DOUBLE) < $min_magnitude THEN '--min-magnitude'
        WHEN coalesce(magnitude, 'inf'::DOUBLE) > $max_magnitude THEN '--max-magnitude'
        WHEN coalesce(epicentral_km, -1) < $min_distance_km THEN '--min-distance-km'
        WHEN coalesce(epicentral_km, 'inf'::DOUBLE) > $max_distance_km THEN '--max-distance-km'
        WHEN coalesce(pga_m_s2, -1) < $min_pga_m_s2 THEN '--min-pga-m-s2'
        WHEN coalesce(pga_m_s2, 'inf'::DOUBLE) > $max_pga_m_s2 THEN '--max-pga-m-s2'
        WHEN coalesce(origin_time, start_time) < $since::TIMESTAMPTZ THEN '--since'
        WHEN coalesce(origin_time, start_time) >= $until::TIMESTAMPTZ THEN '--until'
        WHEN $where::TEXT IS NOT NULL AND record_id NOT IN (FROM matching_where) THEN '--where'
        WHEN $needs_units AND NOT calibrated THEN 'having no response (ingest --stations)'
        WHEN $distance = 's-p' AND coalesce(r_km, 0) <= 0 THEN 'having no P or no S (ingest --picks)'
        WHEN $distance IS NOT NULL AND coalesce(r_km, 0) <= 0
            THEN 'having no distance (ingest --events and --stations)'
    END AS dropped_by
FROM with_choice;

-- Numbers join faster than names.
CREATE OR REPLACE TEMP TABLE selected AS
SELECT
    * EXCLUDE (dropped_by),
    (row_number() OVER (ORDER BY event_id, record_id) - 1)::INTEGER AS record_no,
    (dense_rank() OVER (ORDER BY station_id) - 1)::INTEGER AS station_no,
    (dense_rank() OVER (ORDER BY event_id) - 1)::INTEGER AS event_no
FROM judged
WHERE dropped_by IS NULL;

CREATE OR REPLACE TEMP TABLE selected_stations AS
SELECT station_no, station_id, sensor, latitude, longitude, x_m, y_m
FROM (SELECT DISTINCT station_no, station_id, sensor FROM selected)
JOIN (SELECT station_id, sensor, latitude, longitude, x_m, y_m FROM stations) USING (station_id, sensor);

SELECT dropped_by, count(*) AS n_records, list(DISTINCT station_id ORDER BY station_id) AS stations
FROM judged
GROUP BY dropped_by
ORDER BY n_records DESC, dropped_by;
