-- The one station of `source` that a name fits, with or without its network.
CREATE OR REPLACE MACRO _station_named(name, source) AS TABLE
SELECT
    CASE WHEN count(*) = 1 OR name IS NULL THEN any_value(station_id)
        ELSE error(printf('%d stations of the source are named %s', count(*), name))
    END AS station_id
FROM (
    FROM (SELECT DISTINCT station_id FROM query('FROM ' || source))
    WHERE station_id = name OR ends_with(station_id, '.' || name)
    QUALIFY (station_id = name) = bool_or(station_id = name) OVER ()
);
