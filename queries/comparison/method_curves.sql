-- What do the methods give, on one grid and relative to one station?
-- Reads `source`: method, station_id, frequency_hz, amplification, and perhaps sensor and is_relative.
-- A curve that is not relative, such as H/V, is left as it is. One row a method, station and frequency.
CREATE OR REPLACE MACRO method_curves(reference, grid := 'log_grid(0.5, 16)', source := 'amplifications') AS TABLE
WITH _curves AS (
    SELECT
        method, station_id, sensor, frequency_hz, amplification,
        coalesce(is_relative, method NOT LIKE 'hvsr%') AS is_relative
    FROM (
        FROM query('FROM ' || source) UNION ALL BY NAME (SELECT '' AS sensor, true AS is_relative WHERE false)
    )
),

_gridded AS (
    FROM on_grid('_curves', grid, ['method', 'station_id', 'sensor', 'is_relative'])
)

SELECT
    site.method,
    site.station_id,
    site.sensor,
    site.frequency_hz,
    site.value / if(site.is_relative, base.value, 1) AS amplification,
    chosen.station_id AS reference
FROM _gridded AS site
CROSS JOIN _station_named(reference, '_curves') AS chosen
LEFT JOIN _gridded AS base
    ON base.method = site.method AND base.frequency_hz = site.frequency_hz
    AND base.station_id = chosen.station_id AND base.is_relative
WHERE site.station_id IS DISTINCT FROM chosen.station_id AND (base.value IS NOT NULL OR NOT site.is_relative);
