-- The cross-spectra that `borehole` has computed, within the band in which both records pass their noise.
-- One row an event, pair of sensors, component and frequency: the columns of `cross_spectra`,
-- base_sensor, and those of the upper record in `record_details`.
--   settings: as in `cross_spectra`; needed if that holds several for the recipe
--   source: the upper records to take (record_id)
CREATE OR REPLACE MACRO borehole_observations(
    recipe := 'whole-record', settings TEXT := NULL, base_sensor TEXT := NULL, min_snr DOUBLE := NULL,
    source := 'records'
) AS TABLE
-- All else is settled for each pair first, so that the many rows meet one join.
WITH _bands AS MATERIALIZED (
    FROM _pair_bands(recipe, settings, base_sensor, min_snr, source)
)

SELECT * EXCLUDE (details), details.* EXCLUDE (record_id)
FROM _within_bands('_bands');

-- The cross-spectra within rows like those of `_pair_bands`, and what else those rows say.
CREATE OR REPLACE MACRO _within_bands(bands) AS TABLE
SELECT c.*, b.* EXCLUDE (held, record_id, base_record_id, is_vertical, low_hz, high_hz)
FROM main.cross_spectra AS c
JOIN query('FROM ' || bands) AS b
    ON b.held = c.settings AND b.record_id = c.record_id AND b.base_record_id = c.base_record_id
    AND b.is_vertical = (c.component = 'ud')
WHERE abs(c.frequency_hz) BETWEEN b.low_hz AND b.high_hz;
