-- Which way does the deeper sensor point?
-- Turned clockwise by a, it adds −a to the rotary phase at +f and at −f, while the ground's own
-- phase has opposite signs there. So the two sum to −2a, which gives a to within 180°. The lowest
-- frequencies, at which the two depths move as one, settle the rest.
-- Reads: crossed
WITH rotary AS (
    SELECT
        record_id, station_id, sensor, base_sensor, frequency_hz,
        atan2(sxy_imag, sxy_real) AS phase,
        (pow(sxy_real, 2) + pow(sxy_imag, 2)) / sxx / syy AS coherence
    FROM crossed
    WHERE component = 'rotary' AND abs(frequency_hz) <= 5
),

both_senses AS (
    SELECT
        p.*,
        n.phase AS other_phase,
        pow(p.coherence * n.coherence, 2) AS weight,
        row_number() OVER (PARTITION BY p.record_id ORDER BY p.frequency_hz) <= 4 AS is_low
    FROM rotary AS p
    JOIN rotary AS n ON n.record_id = p.record_id AND n.frequency_hz = -p.frequency_hz
    WHERE p.frequency_hz > 0
),

by_event AS (
    SELECT
        station_id, sensor, base_sensor,
        -atan2(sum(weight * sin(phase + other_phase)), sum(weight * cos(phase + other_phase))) / 2 AS half,
        -atan2(
            sum(sin(phase) + sin(other_phase)) FILTER (is_low), sum(cos(phase) + cos(other_phase)) FILTER (is_low)
        ) AS rough,
        if(cos(half - rough) >= 0, half, half + pi()) AS turn
    FROM both_senses
    GROUP BY record_id, station_id, sensor, base_sensor
)

SELECT
    station_id, sensor, base_sensor,
    (degrees(atan2(avg(sin(turn)), avg(cos(turn)))) + 360) % 360 AS azimuth_deg,
    count(*) AS n_events,
    if(n_events > 1, degrees(sqrt(greatest(0, -ln(pow(avg(sin(turn)), 2) + pow(avg(cos(turn)), 2))))), NULL)
        AS sigma_deg
FROM by_event
GROUP BY station_id, sensor, base_sensor;
