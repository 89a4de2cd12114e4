-- What is each site's kappa at no distance? κ = κ0 + κR · R by least squares, with one κR for all.
-- Reads `source` as `record_kappa()` gives it. One row a station.
--   kappa_s_per_km: κR, if it is not to be fitted
CREATE OR REPLACE MACRO site_kappa(kappa_s_per_km DOUBLE := NULL, min_events := 2, source := 'record_kappa()') AS TABLE
WITH _centred AS (
    SELECT
        event_id, station_id, sensor, r_km, kappa_s,
        r_km - avg(r_km) OVER site AS x, kappa_s - avg(kappa_s) OVER site AS y
    FROM (FROM query('FROM ' || source) UNION ALL BY NAME (SELECT NULL::TEXT AS sensor WHERE false))
    WHERE r_km > 0
    WINDOW site AS (PARTITION BY station_id, sensor)
),

_line AS (
    SELECT
        nullif(round(sum(x * x), 6), 0) AS sxx,
        coalesce(kappa_s_per_km, sum(x * y) / sxx) AS slope,
        count(*) - count(DISTINCT (station_id, sensor)) - (kappa_s_per_km IS NULL)::INTEGER AS freedom
    FROM _centred
),

_events AS (
    SELECT sum(x * (y - slope * x)) AS score, sum(pow(y - slope * x, 2)) AS squares FROM _centred, _line GROUP BY event_id
),

-- An event's records share its source's errors, so the slope's is the larger of the plain one and that by event.
_network AS (
    SELECT
        any_value(slope) AS slope,
        sum(squares) / nullif(greatest(any_value(freedom), 0), 0) AS pooled,
        CASE WHEN kappa_s_per_km IS NULL THEN greatest(
            pooled / any_value(sxx), sum(score * score) / pow(any_value(sxx), 2) * count(*) / greatest(count(*) - 1, 1)
        ) END AS slope_variance
    FROM _events, _line
),

_sites AS (
    SELECT
        station_id, sensor, count(*) AS n, avg(r_km) AS mean_km, avg(kappa_s) AS mean_s,
        sum(pow(y - slope * x, 2)) AS squares
    FROM _centred, _network
    GROUP BY station_id, sensor
)

-- A station's scatter borrows ten records' worth of the network's.
SELECT
    station_id, sensor, mean_s - slope * mean_km AS kappa0_s,
    sqrt((squares + 10 * pooled) / (n + 9) / n + pow(mean_km, 2) * coalesce(slope_variance, 0)) AS error_s,
    sqrt(squares / nullif(n - 1, 0)) AS sigma_s, n AS n_events,
    slope AS kappa_s_per_km, sqrt(slope_variance) AS error_s_per_km
FROM _sites, _network
WHERE n >= min_events;
