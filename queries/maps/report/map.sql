-- The map's cells
-- $quantity = intensity: which map
SELECT latitude, longitude, intensity AS value, sigma FROM intensity_grid WHERE $quantity = 'intensity'
UNION ALL
SELECT latitude, longitude, value, sigma_log10 FROM quantity_grid WHERE quantity = $quantity;
