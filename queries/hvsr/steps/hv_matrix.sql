-- One measurement's H/V, with its windows numbered in order.
SELECT dense_rank() OVER (ORDER BY record_no, window_index) - 1 AS row_no, frequency_hz, log_hv
FROM hv
WHERE measurement_no = $measurement_no;
