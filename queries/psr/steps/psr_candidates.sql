-- Which pairs of stations are worth a ratio, and which events do they share?
-- Each pair appears once, the lower station number as its target.
-- $min_events: fewest events in common
-- $max_separation_km = NULL: farthest apart
-- $equidistance: how far two hypocentral distances may differ, as a share of their mean
-- $max_pairs: of more pairs than this, the nearest are kept
CREATE OR REPLACE TEMP TABLE candidates AS
WITH shared AS (
    SELECT t.station_no AS target_no, r.station_no AS reference_no
    FROM selected AS t
    JOIN selected AS r ON r.event_no = t.event_no AND t.station_no < r.station_no
    GROUP BY ALL
    HAVING count(*) >= $min_events
),

apart AS (
    SELECT target_no, reference_no, separation_km(a, b) AS separation_km
    FROM shared
    JOIN selected_stations AS a ON a.station_no = target_no
    JOIN selected_stations AS b ON b.station_no = reference_no
)

SELECT *, row_number() OVER (ORDER BY separation_km, target_no, reference_no) <= $max_pairs AS kept
FROM apart
WHERE $max_separation_km::DOUBLE IS NULL OR separation_km <= $max_separation_km::DOUBLE;

CREATE OR REPLACE TEMP TABLE pair_events AS
SELECT
    target_no,
    reference_no,
    t.record_no AS target_record,
    r.record_no AS reference_record,
    abs(t.r_km - r.r_km) <= $equidistance * (t.r_km + r.r_km) / 2 AS equidistant
FROM candidates
JOIN selected AS t ON t.station_no = target_no
JOIN selected AS r ON r.station_no = reference_no AND r.event_no = t.event_no
WHERE kept;

SELECT
    count(*) AS n_pairs,
    max(separation_km) FILTER (kept) AS farthest_km,
    (SELECT count(*) FROM pair_events) AS n_pair_events
FROM candidates;
