-- The site's classes, and all those within the range. One row.
-- Type E of Eurocode 8 is the class if most profiles are of it, and possible if one in ten is.
-- Reads: layers
WITH rock AS (
    SELECT profile, min(top_m) FILTER (vs_m_s > 800) AS rock_m FROM layers GROUP BY profile
),

soil AS (
    SELECT rock_m, rock_m / sum((bottom_m - top_m) / vs_m_s) FILTER (top_m < rock_m) AS soil_m_s
    FROM layers
    JOIN rock USING (profile)
    GROUP BY profile, rock_m
),

shares AS (
    SELECT
        avg(coalesce(ec8_class(NULL, rock_m := rock_m, soil_m_s := soil_m_s) = 'E', false)::INT) AS e,
        list_transform(range(101), lambda i: $low + i * ($high - $low) / 100) AS span
    FROM soil
)

SELECT
    nehrp_class($vs30) AS site_class,
    if(e > 0.5, 'E', ec8_class($vs30)) AS ec8_class,
    array_to_string(list_sort(list_distinct([nehrp_class(x) FOR x IN span])), '/') AS site_classes,
    array_to_string(
        list_sort(list_distinct([ec8_class(x) FOR x IN span IF e <= 0.9] || [if(e >= 0.1, 'E', NULL)])),
        '/'
    ) AS ec8_classes
FROM shares;
