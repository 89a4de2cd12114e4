-- The sums over windows within the band, added up over the layouts that have a pair at one separation.
-- $low_hz = 0: the band's lower end
-- Reads: sums
SELECT
    event_id, a, b, separation_m, frequency_hz,
    sum(COLUMNS(* EXCLUDE (event_id, a, b, separation_m, frequency_hz)))
FROM sums
WHERE frequency_hz >= $low_hz
GROUP BY event_id, a, b, separation_m, frequency_hz;
