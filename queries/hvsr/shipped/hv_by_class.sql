-- How does the H/V peak frequency differ between classes of site?
-- Saita and others, figure 6. A station counts once, however often it was measured.
-- $column: a column of `stations`, such as a landform
-- $source = noise: noise or earthquake
WITH by_station AS (
    SELECT station_id, any_value(class) AS class, geo_mean(if(verdict IN ('machine line', 'one direction'), NULL, f0_hz)) AS f0_hz
    FROM hvsr_peaks
    JOIN (SELECT station_id, sensor, COLUMNS(lambda name: name = $column) AS class FROM stations)
        USING (station_id, sensor)
    WHERE source = $source
    GROUP BY station_id
)

SELECT
    class,
    count(*) AS n_stations,
    count(f0_hz) AS n_with_peak,
    geo_mean(f0_hz) AS mean_f0_hz,
    log_sigma(f0_hz) AS sigma_log10,
    list(round(f0_hz, 3) ORDER BY f0_hz) FILTER (f0_hz IS NOT NULL) AS peaks_hz
FROM by_station
GROUP BY class
ORDER BY mean_f0_hz NULLS LAST, class;
