-- The records that no filter drops, numbered for a matrix as `observations` numbers them.
-- Reads: judged
SELECT
    * EXCLUDE (dropped_by),
    (row_number() OVER (ORDER BY event_id, record_id) - 1)::INTEGER AS record_no,
    (dense_rank() OVER (ORDER BY station_id) - 1)::INTEGER AS station_no,
    (dense_rank() OVER (ORDER BY event_id) - 1)::INTEGER AS event_no
FROM judged
WHERE dropped_by IS NULL;
