-- What the lake holds of each station and earthquake
SELECT 'Records' AS layer, station_id, NULL AS event_id, count(*)::DOUBLE AS value FROM records GROUP BY station_id
UNION ALL
SELECT 'Open warnings', station_id, NULL, count(*) FROM reviewed_warnings WHERE state = 'open' AND station_id IS NOT NULL GROUP BY station_id
UNION ALL
SELECT 'Depth of the earthquake (km)', NULL, event_id, depth_km FROM events
UNION ALL
SELECT 'Station table: ' || name, station_id, NULL, try_cast(cell AS DOUBLE)
FROM (
    UNPIVOT (SELECT COLUMNS(* EXCLUDE (latitude, longitude, x_m, y_m))::TEXT FROM sites)
    ON COLUMNS(* EXCLUDE (station_id)) INTO NAME _name VALUE _cell
) AS _(station_id, name, cell);
