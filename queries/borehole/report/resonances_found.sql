-- Where do the boreholes resonate?
SELECT if(
    count(*) = 1,
    printf('The borehole at %s first resonates at %s Hz.', min(station_id), _rounded(min(f0_hz))),
    printf(
        'The boreholes first resonate between %s Hz at %s and %s Hz at %s.',
        _rounded(min(f0_hz)), arg_min(station_id, f0_hz), _rounded(max(f0_hz)), arg_max(station_id, f0_hz)
    )
) AS sentence
FROM (
    SELECT station_id, arg_max(f0_hz, gain) AS f0_hz
    FROM resonances
    WHERE estimator = 'amplitude_ratio' AND component = 'h' AND f0_hz IS NOT NULL
    GROUP BY station_id
)
HAVING count(*) > 0;
