-- Which chosen clear peaks have something below them that is, or may be, the fundamental?
-- Reads: verdicts
SELECT chosen.station_id, chosen.record_id, chosen.f0_hz, fundamental_hz, own.lower_hz, lower.verdict
FROM _hv_chosen('verdicts', NULL, NULL) AS chosen
JOIN verdicts AS own
    ON (own.station_id, own.sensor, own.record_id, own.f0_hz)
    IS NOT DISTINCT FROM (chosen.station_id, chosen.sensor, chosen.record_id, chosen.f0_hz)
LEFT JOIN verdicts AS lower
    ON (lower.station_id, lower.sensor, lower.record_id, lower.f0_hz)
    IS NOT DISTINCT FROM (own.station_id, own.sensor, own.record_id, own.lower_hz)
WHERE chosen.verdict = 'clear peak' AND own.lower_hz IS NOT NULL
ORDER BY ALL;
