CREATE OR REPLACE MACRO geo_mean(x) AS pow(10, avg(log10(x)));

CREATE OR REPLACE MACRO log_sigma(x) AS stddev_samp(log10(x));

-- log10 of exp(-pi f R / (Q Vs)) / R, with Q = q0 f^n. With q0 NULL, spreading alone.
CREATE OR REPLACE MACRO log_path(frequency_hz, r_km, q0, n, vs_km_s) AS
    -log10(r_km)
    - coalesce(pi() * frequency_hz * r_km / (q0 * pow(frequency_hz, n) * vs_km_s) / ln(10), 0);

-- log10 y at x, on the straight line in log-log through (x0, y0) and (x1, y1).
CREATE OR REPLACE MACRO log_between(x, x0, y0, x1, y1) AS
    log10(y0) + if(x1 = x0, 0, log10(y1 / y0) * ln(x / x0) / ln(x1 / x0));

-- Distance on the WGS84 ellipsoid by Lambert's formula, good to 2 parts in a million below 5,000 km.
CREATE OR REPLACE MACRO _reduced(latitude) AS atan((1 - 1 / 298.257223563) * tan(radians(latitude)));

CREATE OR REPLACE MACRO _arc(b1, b2, longitudes) AS
    2 * asin(sqrt(pow(sin((b2 - b1) / 2), 2) + cos(b1) * cos(b2) * pow(sin(radians(longitudes) / 2), 2)));

CREATE OR REPLACE MACRO _lambert_km(arc, p, q) AS
    CASE WHEN arc = 0 THEN 0 ELSE 6378.137 * (arc - (
        (arc - sin(arc)) * pow(sin(p) * cos(q) / cos(arc / 2), 2)
        + (arc + sin(arc)) * pow(cos(p) * sin(q) / sin(arc / 2), 2)
    ) / (2 * 298.257223563)) END;

-- A lambda's argument is worked out once, where a macro's is written out at each mention.
CREATE OR REPLACE MACRO distance_km(latitude1, longitude1, latitude2, longitude2) AS list_transform(
    list_transform(
        list_value({'b1': _reduced(latitude1), 'b2': _reduced(latitude2), 'east': longitude2 - longitude1}),
        lambda _x: {'arc': _arc(_x.b1, _x.b2, _x.east), 'p': (_x.b1 + _x.b2) / 2, 'q': (_x.b2 - _x.b1) / 2}
    ),
    lambda _y: _lambert_km(_y.arc, _y.p, _y.q)
)[1];

-- Between two rows of `stations`: by local coordinates where both have them.
CREATE OR REPLACE MACRO separation_km(a, b) AS coalesce(
    sqrt(pow(a.x_m - b.x_m, 2) + pow(a.y_m - b.y_m, 2)) / 1000,
    distance_km(a.latitude, a.longitude, b.latitude, b.longitude)
);

-- JMA rounds an intensity to two decimals and drops the second: 5.154 is 5.1, and 4.496 is 4.5.
CREATE OR REPLACE MACRO jma_reported(intensity) AS trunc(round(intensity * 100) / 10) / 10;

CREATE OR REPLACE MACRO jma_scale(intensity) AS CASE WHEN isfinite(intensity::DOUBLE) THEN
    ['0', '1', '2', '3', '4', '5-', '5+', '6-', '6+', '7'][
        1 + len(list_filter([0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5], lambda step: jma_reported(intensity) >= step))
    ]
END;

-- Whether a value of a curve rests on enough events to be a peak, of the most that any of its values has.
CREATE OR REPLACE MACRO _well_recorded(n_events, most, fewest := 2) AS n_events >= greatest(fewest, most / 4);

-- log10 of what hinged spreading, as in table `path_q_fit`, has beyond 1/R.
CREATE OR REPLACE MACRO log_hinges(r_km, hinge_1_km, spreading_1, hinge_2_km, spreading_2) AS
    coalesce((1 - spreading_1) * log10(greatest(r_km / hinge_1_km, 1)), 0)
    + coalesce((spreading_1 - spreading_2) * log10(greatest(r_km / hinge_2_km, 1)), 0);
