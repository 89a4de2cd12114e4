-- Where the earthquakes are
SELECT event_id AS id, latitude, longitude, magnitude FROM events ORDER BY magnitude DESC NULLS LAST, id;
