-- The path-and-site ratio of Fukushima and Nagao, equation 6: PSR = (O_T / O_R) (P_R G_R) / (P_T G_T).
-- Reads `source` as `_levels` gives it. One row a pair, selection, event and frequency; each pair
-- appears once, with the first by name as its target. `log_psr` is NULL where the reference has no value.
CREATE OR REPLACE MACRO _psr_ratios(source, site_terms, pairs, equidistance DOUBLE) AS TABLE
WITH _freed AS (
    FROM _less_site(source, site_terms)
),

wanted AS (
    SELECT DISTINCT least(target_id, reference_id) AS target_id, greatest(target_id, reference_id) AS reference_id
    FROM query('FROM ' || coalesce(pairs, $$_station_pairs('_freed', 1)$$))
    WHERE target_id != reference_id
),

-- Numbers join faster than names.
numbered AS (
    SELECT event_id, station_id, any_value(r_km) AS r_km, row_number() OVER () AS record_no
    FROM _freed
    GROUP BY event_id, station_id
    WINDOW station AS (PARTITION BY station_id)
    QUALIFY _of_one_sensor(station_id, min(min(sensor)) OVER station, max(max(sensor)) OVER station)
),

levels AS (
    SELECT record_no, frequency_hz, level FROM _freed JOIN numbered USING (event_id, station_id)
),

shared AS MATERIALIZED (
    SELECT wanted.*, selection, t.event_id, t.record_no AS target_no, r.record_no AS reference_no
    FROM wanted
    JOIN numbered AS t ON t.station_id = target_id
    JOIN numbered AS r ON r.station_id = reference_id AND r.event_id = t.event_id
    JOIN (VALUES ('all'), ('equidistant')) AS selections (selection)
        ON selection = 'all' OR _equidistant(t.r_km, r.r_km, equidistance)
)

-- An outer join fixes the order: started from the two levels, it would pair every record with every other.
SELECT target_id, reference_id, selection, event_id, t.frequency_hz, t.level - r.level AS log_psr
FROM shared
JOIN levels AS t ON t.record_no = target_no
LEFT JOIN levels AS r ON r.record_no = reference_no AND r.frequency_hz = t.frequency_hz;

-- The log mean and deviation of those ratios over events. One row a pair, selection and frequency.
CREATE OR REPLACE MACRO _psr_statistics(source, min_events) AS TABLE
SELECT
    target_id, reference_id, selection, frequency_hz,
    avg(log_psr) AS log_psr, stddev_samp(log_psr) AS sigma_log10, count(log_psr) AS n_events
FROM query('FROM ' || source)
GROUP BY ALL
HAVING n_events >= greatest(min_events, 1);
