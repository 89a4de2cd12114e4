-- Each station's term in the residuals
SELECT 'Station term (ln) of ' || measure || ', ' || name AS layer, station_id, term_ln AS value
FROM station_terms_history
JOIN all_results USING (run_id)
ORDER BY name, period_s NULLS FIRST, measure;
