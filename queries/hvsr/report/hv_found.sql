-- Where does H/V have a clear peak?
SELECT
    printf(
        'H/V of %s has a clear peak at %d of %d station%s', if(source = 'noise', source, 'earthquakes'),
        count(DISTINCT station_id) FILTER (f IS NOT NULL), count(DISTINCT station_id), if(count(DISTINCT station_id) > 1, 's', '')
    ) || CASE count(DISTINCT station_id) FILTER (f IS NOT NULL)
        WHEN 0 THEN '.'
        WHEN 1 THEN printf(': %s Hz at %s.', _rounded(median(f)), arg_min(station_id, f))
        ELSE printf(', from %s Hz at %s to %s Hz at %s.', _rounded(min(f)), arg_min(station_id, f), _rounded(max(f)), arg_max(station_id, f))
    END || if(
        bool_or(verdict = 'too few events'), printf(' At %d there are too few events to say.', count(*) FILTER (verdict = 'too few events')), ''
    ) AS sentence
FROM (SELECT source, station_id, verdict, if(verdict = 'clear peak', f0_hz, NULL) AS f FROM hvsr_peaks)
GROUP BY source
ORDER BY source;
