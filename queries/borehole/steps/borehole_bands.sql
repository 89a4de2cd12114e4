-- In which band do the horizontals of both records of a pair pass their noise?
-- Reads: sensor_pairs, paired
WITH bands AS (
    FROM _usable_bands('paired', $recipe, $min_snr) WHERE NOT is_vertical
)

SELECT
    p.record_id, p.base_record_id, p.station_id, p.sensor, p.base_sensor,
    greatest(x.low_hz, y.low_hz) AS low_hz,
    least(x.high_hz, y.high_hz) AS high_hz,
    x.is_judged AND y.is_judged AS is_judged
FROM sensor_pairs AS p
JOIN bands AS y ON y.record_id = p.record_id
JOIN bands AS x ON x.record_id = p.base_record_id;
