-- How much of the scatter is the sites' own?
SELECT printf(
    'The residuals of %s scatter by %.2f between earthquakes, %.2f between stations and %.2f within a station, in ln units.',
    measure, tau_ln, phi_s2s_ln, phi_ss_ln
) AS sentence
FROM variance_components
ORDER BY abs(ln(period_s)) NULLS LAST, measure
LIMIT 1;
