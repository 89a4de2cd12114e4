-- The chosen methods on one grid and relative to one station.
-- H/V is no ratio between stations, and is left as it is.
CREATE OR REPLACE TEMP TABLE compared AS
WITH chosen AS (
    FROM estimates WHERE list_contains($methods::TEXT[], method)
),

wanted AS (
    FROM (SELECT DISTINCT method, station_id, sensor, is_relative FROM chosen), grid
),

-- Not across a hole in a curve, which is anything wider than half an octave.
on_grid AS (
    SELECT
        wanted.*,
        log_between(
            wanted.frequency_hz, below.frequency_hz, below.amplification, above.frequency_hz, above.amplification
        ) AS level
    FROM wanted
    ASOF JOIN chosen AS below
        ON wanted.method = below.method AND wanted.station_id = below.station_id
        AND wanted.sensor = below.sensor AND wanted.frequency_hz >= below.frequency_hz
    ASOF JOIN chosen AS above
        ON wanted.method = above.method AND wanted.station_id = above.station_id
        AND wanted.sensor = above.sensor AND wanted.frequency_hz <= above.frequency_hz
    WHERE above.frequency_hz / below.frequency_hz < sqrt(2)
)

SELECT
    site.method,
    site.station_id,
    site.sensor,
    site.frequency_hz,
    site.level - if(site.is_relative, base.level, 0) AS level
FROM on_grid AS site
LEFT JOIN on_grid AS base
    ON base.method = site.method AND base.frequency_hz = site.frequency_hz
    AND base.station_id = $reference AND base.is_relative
WHERE site.station_id != $reference
    AND coalesce(list_contains($stations::TEXT[], site.station_id), true)
    AND (base.level IS NOT NULL OR NOT site.is_relative);

SELECT method, station_id, frequency_hz, pow(10, level) AS amplification, $reference AS reference
FROM compared;
