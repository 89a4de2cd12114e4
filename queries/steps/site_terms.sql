-- Known amplifications on the recipe's grid, interpolated in log-log and never extrapolated.
-- Reads `given_terms` (station_id, frequency_hz, amplification) and `grid` (frequency_hz).
CREATE OR REPLACE TEMP TABLE site_terms AS
WITH wanted AS (
    SELECT station_no, station_id, frequency_hz FROM selected_stations, grid
)

SELECT
    wanted.station_no,
    wanted.station_id,
    wanted.frequency_hz,
    log_between(
        wanted.frequency_hz, below.frequency_hz, below.amplification, above.frequency_hz, above.amplification
    ) AS log_site
FROM wanted
ASOF JOIN given_terms AS below
    ON wanted.station_id = below.station_id AND wanted.frequency_hz >= below.frequency_hz
ASOF JOIN given_terms AS above
    ON wanted.station_id = above.station_id AND wanted.frequency_hz <= above.frequency_hz;

SELECT station_id FROM selected_stations ANTI JOIN site_terms USING (station_id) ORDER BY station_id;
