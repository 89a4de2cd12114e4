-- The station's term in the residuals
-- The band is one standard error.
-- $station = NULL: one station
SELECT
    station_id, upper(regexp_extract(measure, '[A-Za-z]+')) AS series, period_s AS x, term_ln AS y,
    y - sigma_ln AS low, y + sigma_ln AS high
FROM station_terms
WHERE station_id = coalesce($station, station_id) AND period_s IS NOT NULL
ORDER BY station_id, series, x;
