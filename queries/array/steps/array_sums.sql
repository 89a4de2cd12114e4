-- The workers' sums over windows, added up for each event and pair of stations.
-- Reads: sums
SELECT event_id, a, b, frequency_hz, sum(COLUMNS(* EXCLUDE (event_id, a, b, frequency_hz)))
FROM sums
GROUP BY event_id, a, b, frequency_hz;
