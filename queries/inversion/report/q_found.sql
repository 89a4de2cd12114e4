-- How do waves attenuate?
SELECT printf(
    'The inversion gives Q = %.0f f^%.2f, fitted between %s and %s Hz%s.', q0, exponent, _rounded(low_hz), _rounded(high_hz),
    coalesce(' for ' || path_group, '')
) AS sentence
FROM path_q_fit
WHERE method = 'inversion' AND q0 IS NOT NULL
ORDER BY path_group;
