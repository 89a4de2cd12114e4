-- Which sites amplify most?
WITH _ranked AS (
    SELECT
        *,
        row_number() OVER (ORDER BY peak DESC) AS turn,
        EXISTS (
            FROM reviewed_warnings AS w
            WHERE state = 'open' AND w.station_id = own.station_id AND w.record_id IS NULL AND coalesce(w.run_id = own.run_id, true)
        ) AS warned
    FROM (FROM _amplification_peaks QUALIFY place = min(place) OVER ()) AS own
)

SELECT
    printf(
        'Over %s, %s finds the greatest amplification at %s. The median peak of %d stations is %s.',
        any_value(reference), any_value(name),
        _in_words(list(
            printf(
                '%s (%s times at %s Hz%s, from %d events%s)', station_id, _rounded(peak), _rounded(peak_hz),
                if(at_band_edge, ', the edge of its band', ''), n_events, if(warned, ', with a warning', '')
            ) ORDER BY turn
        ) FILTER (turn <= 3)),
        count(*), _rounded(median(peak))
    ) AS sentence
FROM _ranked
HAVING count(*) > 0;
