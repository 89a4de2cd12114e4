-- What has the user changed by hand?
-- One row an edit: an exclusion, a P or S pick, a window of noise, or an accepted warning.
CREATE OR REPLACE VIEW edits AS
SELECT
    kind, record_id, station_id, sensor, time, until, reason, code, method, event_id, path,
    kind != 'accepted' AND record_id NOT IN (SELECT record_id FROM records) AS waiting
FROM (
    SELECT 'exclusion' AS kind, record_id, station_id, sensor, reason FROM exclusions
    UNION ALL BY NAME
    SELECT kind, record_id, station_id, sensor, time, until FROM corrections
    UNION ALL BY NAME
    SELECT 'accepted' AS kind, * FROM accepted_warnings
)
ORDER BY kind, record_id, time, code, station_id;

-- The picks that the user has moved, as a table for `ingest --picks`.
CREATE OR REPLACE VIEW moved_picks AS
SELECT event_id, records.station_id, records.sensor, kind AS phase, time
FROM corrections
JOIN records USING (record_id)
WHERE kind != 'window'
ORDER BY ALL;

-- Which warnings has the user dealt with?
-- One row a warning, with its `state`: open, accepted, or excluded if its record is.
CREATE OR REPLACE VIEW reviewed_warnings AS
SELECT
    w.*,
    CASE
        WHEN a.code IS NOT NULL THEN 'accepted'
        WHEN w.record_id IN (SELECT record_id FROM exclusions) THEN 'excluded'
        ELSE 'open'
    END AS state
FROM warnings AS w
LEFT JOIN accepted_warnings AS a
    ON (w.code, w.method, w.path, w.record_id, w.event_id, w.station_id)
    IS NOT DISTINCT FROM (a.code, a.method, a.path, a.record_id, a.event_id, a.station_id);
