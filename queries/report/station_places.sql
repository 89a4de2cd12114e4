-- Where the stations are
SELECT station_id AS id, latitude, longitude FROM sites ORDER BY id;
