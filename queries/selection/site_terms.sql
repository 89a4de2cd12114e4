-- Known amplifications at other frequencies, interpolated in log-log and never extrapolated.
-- Reads `terms`: station_id, frequency_hz, amplification. One row a station and frequency of `grid`.
CREATE OR REPLACE MACRO _site_terms(terms, grid) AS TABLE
SELECT station_id, frequency_hz, log10(value) AS log_site
FROM on_grid(terms, grid, keys := ['station_id'], widest := 'inf'::DOUBLE);

-- The rows of `source` (station_id, frequency_hz, level) less their known amplification. Those that
-- have none are left out, unless `terms` is NULL.
CREATE OR REPLACE MACRO _less_site(source, terms) AS TABLE
FROM query(if(terms IS NULL, 'FROM ' || source, printf(
    $$SELECT own.* REPLACE (level - log_site AS level)
    FROM (FROM %s) AS own
    JOIN _site_terms(%s, %s) USING (station_id, frequency_hz)$$,
    source, _quoted(terms), _quoted(source)
)));

CREATE OR REPLACE MACRO _quoted(text) AS '''' || replace(text::TEXT, '''', '''''') || '''';
