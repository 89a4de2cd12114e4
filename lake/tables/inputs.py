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
        Column("kind", TEXT, "waveforms, events, picks, stations, archive or other."),
        Column("stamp", TEXT, "Size, modification and change times of a file on disk when read."),
        Column("noise", BOOLEAN, "Whether the file was given as ambient noise."),
        Column("unit", TEXT, "The unit given for its samples by --unit."),
        Column("station_code", TEXT, "The station given for it by --station-code."),
        Column("precedence", INTEGER, "Rank of a table given by an option; the highest prevails."),
        c.RUN_ID,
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
    ),
)

RESPONSES = Table(
    "responses",
    "channel and epoch in station metadata",
    (
        Column("response_id", TEXT, "The source's hash and the channel's number in it."),
        c.SOURCE_HASH,
        c.STATION_ID,
        c.SENSOR,
        c.CHANNEL,
        c.START_TIME.described("Start of the epoch."),
        Column("end_time", TIME, "End of the epoch."),
        *c.POSITION,
        c.AZIMUTH,
        c.DIP,
        UNIT.described("The sensor's quantity in SI. NULL if there is no usable response."),
        Column("sensitivity", REAL, "Counts per `unit` in the pass band."),
        Column("band_low_hz", REAL, "Where the response is 20 dB down, below the pass band."),
        BAND_HIGH.described("Where the response is 20 dB down, above the pass band."),
        Column("frequencies_hz", list_of(REAL), "Where the response is tabulated; NULL if flat."),
        Column("gains", list_of(SINGLE), "Counts per `unit` at those frequencies."),
        Column("phases_rad", list_of(SINGLE), "Unwrapped phase at those frequencies."),
    ),
)

TABLES = (SOURCES, WAVEFORMS, CATALOGUE, PICKS, STATION_ENTRIES, RESPONSES)
