-- Peak acceleration over that at the base, against the height above it
SELECT
    component AS series, base_depth_m - depth_m AS x, geo_mean(ratio) AS y,
    station_id || ' ' || sensor AS label, station_id AS link
FROM peak_ratios
WHERE component IN ('h', 'ud')
GROUP BY ALL
ORDER BY ALL;
