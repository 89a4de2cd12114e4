-- The spectra of up to $most records at each of these stations, those with the widest bands.
-- Reads: selected, usable
WITH best AS (
    SELECT record_no, station_no, r_km
    FROM selected
    JOIN (SELECT record_no, count(*) AS width FROM usable GROUP BY record_no) USING (record_no)
    WHERE coalesce(list_contains($stations::TEXT[], station_id), true)
    QUALIFY row_number() OVER (PARTITION BY station_no ORDER BY width DESC, r_km, record_no) <= $most
)

SELECT record_no, frequency_hz, log_amp
FROM usable
SEMI JOIN best USING (record_no)
WHERE list_contains($frequencies::DOUBLE[], frequency_hz);
