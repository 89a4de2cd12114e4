-- The references' mean log amplification at each frequency; NULL unless all of them have one.
-- Reads: site_terms, grid
SELECT CASE WHEN count(log_site) = len($references::TEXT[]) THEN avg(log_site) END AS level
FROM grid
LEFT JOIN (FROM _site_terms('site_terms', 'grid') WHERE list_contains($references::TEXT[], station_id)) USING (frequency_hz)
GROUP BY frequency_hz
ORDER BY frequency_hz;
