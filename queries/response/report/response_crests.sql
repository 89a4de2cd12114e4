-- The crest of each record's response spectrum
SELECT component || ', ' || sensor AS series, peak_period_s AS x, peak_psa_m_s2 AS y, record_id AS label, station_id AS link, record_id
FROM response_records
ORDER BY series, record_id;
