"""What the input files said. Everything else in a lake can be derived from these tables."""

from sitelake.lake.schema import (
    BOOLEAN,
    INTEGER,
    LONG,
    REAL,
    SINGLE,
    TEXT,
    TIME,
    Column,
    Table,
    list_of,
)
from sitelake.lake.tables import common as c

UNIT = Column("unit", TEXT, "The sensor's quantity in SI: m, m/s or m/s2. NULL if not stated.")
BAND_HIGH = Column("band_high_hz", REAL, "The top of the sensor's band, where known.")

SOURCES = Table(
    "sources",
    "input file, or member of an archive",
    (
        Column("path", TEXT, "The file; a member follows its archive after a `!`."),
        Column("size_bytes", LONG, "Size of the content."),
        c.SOURCE_HASH.described("XXH3-128 hash of the content; NULL for an archive or a plot."),
        Column("format", TEXT, "The format, recognised from the content."),
        Column("kind", TEXT, "waveforms, events, picks, stations, overrides, archive or other."),
        Column("stamp", TEXT, "Size, modification and change times of a file on disk when read."),
        Column("noise", BOOLEAN, "Whether the file was given as ambient noise."),
        Column("unit", TEXT, "The unit given for its samples by --unit."),
        Column("station_code", TEXT, "The station given for it by --station-code."),
        Column("precedence", INTEGER, "Rank of a table given by an option; the highest prevails."),
        c.RUN_ID,
        Column("channels", TEXT, "The axes given for its channels by --channels.", since=2),
        Column("timezone", TEXT, "The zone given for its clock by --timezone.", since=2),
        Column("given_as", TEXT, "The options that named it, such as events,picks.", since=2),
        Column("passed_over", TEXT, "Why a file of kind `other` is no input.", since=2),
        Column(
            "reader_version", INTEGER, "Of the readers; an earlier one reads it again.", since=2
        ),
        Column("gone", BOOLEAN, "Whether the last ingest found it gone from disk.", since=2),
    ),
    order=("path",),
)

WAVEFORMS = Table(
    "waveforms",
    "stretch of one component, without gaps",
    (
        Column("waveform_id", TEXT, "The source's hash and the stretch's number in it."),
        c.SOURCE_HASH,
        c.STATION_ID,
        c.SENSOR,
        c.CHANNEL,
        c.START_TIME,
        c.RATE,
        c.N_SAMPLES,
        Column("counts", list_of(INTEGER, nulls=False), "The samples as recorded, if whole."),
        Column("samples", list_of(REAL), "The samples as recorded, if not whole."),
        Column("scale", REAL, "Sample × scale is motion in `unit`. If NULL, `responses` applies."),
        UNIT,
        Column("band_low_hz", REAL, "The corner of a high-pass filter that the file has had."),
        BAND_HIGH,
        Column("has_clock", BOOLEAN, "False if the format gives only the day, as PEER's does."),
        Column("event_name", TEXT, "The header's name for the earthquake."),
        c.AZIMUTH,
        c.DIP,
        *(Column(f"event_{x.name}", x.type, f"The header's {x.name}.") for x in c.HYPOCENTRE),
        *(x.described(f"The sensor's {x.name} in the header.") for x in c.POSITION),
        Column("p_time", TIME, "The header's P pick."),
        Column("s_time", TIME, "The header's S pick."),
        Column("instrument", TEXT, "The header's name for the instrument.", since=2),
        Column("whole_numbers", BOOLEAN, "Whether every sample is one, as counts are.", since=2),
    ),
)

CATALOGUE = Table(
    "catalogue",
    "earthquake in a catalogue, recorded or not",
    (c.SOURCE_HASH, c.EVENT_ID.described("The catalogue's identifier."), *c.HYPOCENTRE),
)

PICKS = Table(
    "picks",
    "arrival given by the user",
    (
        c.SOURCE_HASH,
        c.EVENT_ID.described("The event as the file names it, if it does."),
        c.STATION_ID.described("The station as the file names it."),
        c.SENSOR.described("NULL for all the station's sensors."),
        Column("phase", TEXT, "P or S."),
        Column("time", TIME, "The arrival."),
    ),
)

STATION_ENTRIES = Table(
    "station_entries",
    "row of a user's station table",
    (
        c.SOURCE_HASH,
        c.STATION_ID.described("The station as the table names it."),
        c.SENSOR.described("NULL for all the station's sensors."),
        *c.POSITION,
        *c.LOCAL_POSITION,
        Column("extra", TEXT, "The row's further columns, as a JSON object."),
        Column("since", TIME, "It holds from this time on.", since=2),
        Column("until", TIME, "It holds before this time.", since=2),
    ),
)

RESPONSES = Table(
    "responses",
    "channel and epoch in station metadata",
    (
        Column("response_id", TEXT, "The source's hash and the channel's number in it."),
        c.SOURCE_HASH,
        c.STATION_ID,
        c.SENSOR.described("NULL for a station that is described without its channels."),
        c.CHANNEL,
        c.START_TIME.described("Start of the epoch."),
        Column("end_time", TIME, "End of the epoch."),
        *c.POSITION,
        c.AZIMUTH,
        c.DIP,
        UNIT.described("The sensor's quantity in SI. NULL if there is no response."),
        Column("sensitivity", REAL, "Counts per `unit` in the pass band."),
        Column("band_low_hz", REAL, "Where the response is 20 dB down, below the pass band."),
        BAND_HIGH.described("Where the response is 20 dB down, above the pass band."),
        Column("frequencies_hz", list_of(REAL), "Where the response is tabulated; NULL if flat."),
        Column("gains", list_of(SINGLE), "Counts per `unit` at those frequencies."),
        Column("phases_rad", list_of(SINGLE), "Unwrapped phase at those frequencies."),
        Column("stated_rate_hz", REAL, "The sampling rate that it was written for.", since=2),
        Column("reference_hz", REAL, "The frequency of `sensitivity`.", since=2),
        Column("stages_gain", REAL, "What its stages give at that frequency.", since=2),
        Column("response_fault", TEXT, "Why the response could not be tabulated.", since=2),
    ),
)

OVERRIDES = Table(
    "overrides",
    "row of a user's table of overrides",
    (
        c.SOURCE_HASH,
        Column("line", INTEGER, "Its line in the file."),
        Column("match", TEXT, "A glob on a file's path, or on NET.STA.LOC.CHA."),
        Column("since", TIME, "It holds from this time on."),
        Column("until", TIME, "It holds before this time."),
        c.STATION_ID.described("The station to give the samples to."),
        c.SENSOR.described("The sensor to give them to."),
        Column("axis", TEXT, "N, E, S, W, Z or D; or 1 or 2 for a horizontal of unknown azimuth."),
        c.AZIMUTH,
        c.DIP,
        Column("unit", TEXT, "The unit of the samples, once they are divided by `gain`."),
        Column("gain", REAL, "The samples are divided by it."),
        Column("sensitivity_only", BOOLEAN, "Take the response as flat at its stated sensitivity."),
        Column("clock_offset_s", REAL, "Added to the file's times."),
        *c.POSITION,
        *c.LOCAL_POSITION,
    ),
)

REMARKS = Table(
    "remarks",
    "part of a file that its reader left out or doubted",
    (
        c.SOURCE_HASH,
        Column("fate", TEXT, "rejected, unused or doubted."),
        c.KIND.described("trace, event, pick, row, column, channel or part."),
        Column("name", TEXT, "Which one."),
        Column("reason", TEXT, "What the reader found."),
    ),
)

TABLES = (SOURCES, WAVEFORMS, CATALOGUE, PICKS, STATION_ENTRIES, RESPONSES, OVERRIDES, REMARKS)
