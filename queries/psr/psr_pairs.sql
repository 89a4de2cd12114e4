-- How much does the ratio of two stations scatter from event to event, over a band?
-- Reads `source`: event_id, station_id, frequency_hz, log_amp, r_km.
-- One row an ordered pair of stations and selection. The other parameters are those of `psr_curves`.
--   min_coverage: a pair with a sigma over less of the band than this has no average
--   grid: every frequency that could have been usable; by default those of the source and its recipe
--   curves: the rows that `psr_curves` gives for the same source, if they are at hand
CREATE OR REPLACE MACRO psr_pairs(
    low_hz DOUBLE := 0.2, high_hz DOUBLE := 5, min_coverage DOUBLE := 0.5,
    q0 DOUBLE := 114, q_exponent DOUBLE := 0.92, vs_km_s DOUBLE := 3.5, min_events := 3,
    equidistance DOUBLE := 0.1, site_terms := NULL, pairs := NULL, grid := NULL, curves := NULL,
    source := $$observations(recipe := 'whole-record')$$
) AS TABLE
WITH _in_band AS (
    SELECT event_id, station_id, sensor, recipe, frequency_hz, log_amp, r_km, log_amp AS level
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::TEXT AS sensor, '' AS recipe WHERE false))
    WHERE frequency_hz BETWEEN low_hz AND high_hz
),

_computed AS (
    FROM psr_curves(q0, q_exponent, vs_km_s, min_events, equidistance, site_terms, pairs, '_in_band')
),

_curves AS (
    SELECT target_id, reference_id, selection, frequency_hz, sigma_log10
    FROM query('FROM ' || coalesce(curves, '_computed'))
    WHERE target_id < reference_id AND frequency_hz BETWEEN low_hz AND high_hz
),

_heard AS (
    SELECT event_id, station_id, any_value(r_km) AS r_km, list(frequency_hz) AS frequencies, max(frequency_hz) AS top_hz
    FROM _less_site('_in_band', site_terms)
    WHERE r_km > 0 AND isfinite(level)
    GROUP BY event_id, station_id
),

_counts AS (
    SELECT
        target_id, reference_id, selection, row_number() OVER () AS pair_no,
        -- Most records share their highest frequency, which is quicker to see.
        count(*) FILTER (if(t.top_hz = r.top_hz, true, list_has_any(t.frequencies, r.frequencies))) AS n_events
    FROM (SELECT DISTINCT target_id, reference_id, selection FROM _curves)
    JOIN _heard AS t ON t.station_id = target_id
    JOIN _heard AS r ON r.station_id = reference_id AND r.event_id = t.event_id
    WHERE selection = 'all' OR _equidistant(t.r_km, r.r_km, equidistance)
    GROUP BY target_id, reference_id, selection
),

_sigmas AS (
    SELECT pair_no, frequency_hz, sigma_log10 FROM _curves JOIN _counts USING (target_id, reference_id, selection)
),

_seen AS (
    SELECT DISTINCT frequency_hz FROM _in_band
),

_of_recipe AS (
    SELECT DISTINCT frequency_hz FROM main.spectra WHERE recipe IN (SELECT recipe FROM _in_band)
),

_frequencies AS (
    FROM _seen UNION FROM _of_recipe WHERE NOT EXISTS (FROM _seen EXCEPT FROM _of_recipe)
)

FROM _dispersion('_counts', '_sigmas', '_in_band', coalesce(grid, '_frequencies'), low_hz, high_hz, min_coverage);

-- Each pair's sigma averaged over the band, with each frequency weighted by its share in Hz.
-- Reads `counts` (pair_no, target_id, reference_id, selection, n_events), `sigmas` (pair_no,
-- frequency_hz, sigma_log10) and `sensors` (station_id, sensor). Gives each pair both ways round.
CREATE OR REPLACE MACRO _dispersion(
    counts, sigmas, sensors, grid, low_hz DOUBLE, high_hz DOUBLE, min_coverage DOUBLE
) AS TABLE
WITH _neighbours AS (
    SELECT f, lag(f) OVER (ORDER BY f) AS below, lead(f) OVER (ORDER BY f) AS above
    FROM (SELECT DISTINCT frequency_hz::DOUBLE AS f FROM query('FROM ' || grid))
),

_reaches AS (
    SELECT
        f,
        if(below >= low_hz, (f - below) / 2, f - low_hz) AS down,
        if(above <= high_hz, (above - f) / 2, high_hz - f) AS up,
        coalesce(1.1 * greatest(median(above - f) OVER (), f * (median(above / f) OVER () - 1)), 0) AS step
    FROM _neighbours
),

-- A frequency stands for all that is nearer to it than to its neighbours, but not for a hole in the grid.
_shares AS (
    SELECT f AS frequency_hz, (least(down, step) + least(up, step)) / (high_hz - low_hz) AS share
    FROM _reaches
    WHERE f BETWEEN low_hz AND high_hz
),

_averaged AS (
    SELECT pair_no, round(sum(share), 9) AS coverage, sum(sigma_log10 * share) / sum(share) AS sigma
    FROM query('FROM ' || sigmas)
    JOIN _shares USING (frequency_hz)
    GROUP BY pair_no
),

_placed AS (
    FROM _places(sensors)
)

SELECT
    if(swapped, b.station_id, a.station_id) AS target_id,
    if(swapped, a.station_id, b.station_id) AS reference_id,
    selection,
    separation_km(a, b) AS separation_km,
    n_events,
    CASE WHEN coverage >= min_coverage THEN sigma END AS sigma_log10,
    coverage
FROM _averaged
JOIN query('FROM ' || counts) AS pair USING (pair_no)
JOIN _placed AS a ON a.station_id = pair.target_id
JOIN _placed AS b ON b.station_id = pair.reference_id
CROSS JOIN (VALUES (false), (true)) AS directions (swapped);
