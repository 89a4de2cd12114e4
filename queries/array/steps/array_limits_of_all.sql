-- The wavelengths that any of the layouts resolves. One row a method.
-- Reads: limits
SELECT
    method,
    array_to_string(list_sort(list_distinct(flatten(list(stations)))), ', ') AS stations,
    min(min_wavelength_m) AS min_wavelength_m,
    max(max_wavelength_m) AS max_wavelength_m
FROM limits
GROUP BY method
ORDER BY method != 'tripartite', method;
