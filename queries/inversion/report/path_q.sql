-- Q, where it is resolved
-- The band is its 95% interval, cut off at ten times Q.
SELECT concat_ws(', ', method, path_group) AS series, frequency_hz AS x, q AS y, q_low AS low, least(q_high, 10 * q) AS high FROM path_q
UNION ALL
SELECT printf('%s: %.0f f^%.2f', concat_ws(', ', method, law.path_group), q0, exponent), frequency_hz, q0 * pow(frequency_hz, exponent), NULL, NULL
FROM path_q
JOIN path_q_fit AS law USING (method)
WHERE frequency_hz BETWEEN low_hz AND high_hz AND law.path_group IS NOT DISTINCT FROM path_q.path_group
ORDER BY series, x;
