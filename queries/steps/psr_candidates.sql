-- Which pairs of stations are worth a ratio, and which events do they share?
-- Each pair appears once, the lower station number as its target.
-- $min_events: fewest events in common
-- $max_separation_km = NULL: farthest apart
-- $equidistance: how far two hypocentral distances may differ, as a share of their mean
CREATE OR REPLACE TEMP TABLE pair_events AS
WITH near AS (
    SELECT a.station_no AS target_no, b.station_no AS reference_no
    FROM selected_stations AS a
    JOIN selected_stations AS b ON a.station_no < b.station_no
    WHERE $max_separation_km::DOUBLE IS NULL OR separation_km(a, b) <= $max_separation_km::DOUBLE
)

SELECT
    target_no,
    reference_no,
    t.event_no,
    abs(t.r_km - r.r_km) <= $equidistance * (t.r_km + r.r_km) / 2 AS equidistant
FROM near
JOIN selected AS t ON t.station_no = target_no
JOIN selected AS r ON r.station_no = reference_no AND r.event_no = t.event_no
QUALIFY count(*) OVER (PARTITION BY target_no, reference_no) >= $min_events;

SELECT count(DISTINCT (target_no, reference_no)) AS n_pairs FROM pair_events;
