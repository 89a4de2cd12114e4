-- The flatfile's peak accelerations against distance
SELECT
    coalesce(printf('M %d–%d', floor(magnitude)::INTEGER, floor(magnitude)::INTEGER + 1), 'No magnitude') AS series,
    rhypo AS x, PGA AS y, record_id AS label, station_id AS link, record_id
FROM flatfile
ORDER BY series, record_id;
