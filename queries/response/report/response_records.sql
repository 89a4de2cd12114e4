-- Peaks and usable periods of the records, strongest first
SELECT * EXCLUDE (record_id, run_id, lacks), nullif(array_to_string(lacks, ', '), '') AS lacks
FROM response_records
ORDER BY pga_m_s2 DESC NULLS LAST, record_id;
