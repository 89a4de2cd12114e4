-- Coverage: the records by distance and magnitude
SELECT
    if(list_has_any(flags, ['clipped', 'dead', 'gappy', 'spiked']), 'With a faulty channel', 'No faulty channel') AS series,
    hypocentral_km AS x, magnitude AS y, record_id AS label, station_id AS link, record_id
FROM records
JOIN events USING (event_id)
ORDER BY series, record_id;
