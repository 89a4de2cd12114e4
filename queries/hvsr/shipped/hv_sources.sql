-- Does a station's H/V in noise match its H/V in earthquakes?
-- Saita and others, figure 5. Each noise measurement has its own row.
-- $station = NULL: one station; by default each
-- $low_hz = 0.5: bottom of the band
-- $high_hz = 15: top of the band
WITH noise AS (
    FROM hvsr_curves WHERE source = 'noise'
),

matched AS (
    SELECT
        below.station_id, below.record_id, log10(quake.hv) AS in_quakes,
        log_between(quake.frequency_hz, below.frequency_hz, below.hv, below.next_hz, below.next_hv) AS in_noise
    FROM hvsr_curves AS quake
    JOIN (
        SELECT *, lead(frequency_hz) OVER by_f AS next_hz, lead(hv) OVER by_f AS next_hv
        FROM noise
        WINDOW by_f AS (PARTITION BY record_id ORDER BY frequency_hz)
    ) AS below
        ON quake.station_id = below.station_id
        AND quake.frequency_hz >= below.frequency_hz AND quake.frequency_hz < below.next_hz
    WHERE quake.source = 'earthquake' AND quake.frequency_hz BETWEEN $low_hz::DOUBLE AND $high_hz::DOUBLE
        AND quake.station_id = coalesce($station, quake.station_id)
)

SELECT
    matched.station_id,
    any_value(n.f0_hz) AS noise_f0_hz,
    any_value(q.f0_hz) AS earthquake_f0_hz,
    corr(in_noise, in_quakes) AS pearson_r,
    pow(10, median(in_noise - in_quakes)) AS median_ratio,
    matched.record_id
FROM matched
JOIN hvsr_peaks AS n USING (record_id)
JOIN hvsr_peaks AS q ON q.station_id = matched.station_id AND q.source = 'earthquake'
GROUP BY matched.station_id, matched.record_id
ORDER BY matched.station_id, matched.record_id;
