-- Which two records does each pair have of each event?
-- Reads: candidates, selected
SELECT
    t.station_no AS target_no,
    r.station_no AS reference_no,
    t.record_no AS target_record,
    r.record_no AS reference_record,
    _equidistant(t.r_km, r.r_km, $equidistance) AS equidistant
FROM candidates
JOIN selected AS t ON t.station_id = target_id
JOIN selected AS r ON r.station_id = reference_id AND r.event_no = t.event_no;
