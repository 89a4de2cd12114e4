"""Columns that several tables share."""

from sitelake.lake.schema import INTEGER, REAL, TEXT, TIME, Column

EVENT_ID = Column("event_id", TEXT, "The earthquake; NULL for ambient noise.")
STATION_ID = Column(
    "station_id", TEXT, "NET.STA where the file names a network, else the bare code."
)
SENSOR = Column(
    "sensor",
    TEXT,
    "surface or borehole for NIED; else location and instrument, such as D6.HN or HH.",
)
RECORD_ID = Column("record_id", TEXT, "The record: its event or start time, station and sensor.")
CHANNEL = Column("channel", TEXT, "The component's code as recorded, such as HHE or NS.")
RECIPE = Column("recipe", TEXT, "The name of the recipe.")
FREQUENCY = Column("frequency_hz", REAL, "Frequency.")
RUN_ID = Column("run_id", INTEGER, "The run that wrote this row.")
SOURCE_HASH = Column("source_hash", TEXT, "The content hash of the file that this came from.")
KIND = Column("kind", TEXT, "What it is.")
START_TIME = Column("start_time", TIME, "Time of the first sample.")
RATE = Column("sampling_rate_hz", REAL, "Samples a second.")
N_SAMPLES = Column("n_samples", INTEGER, "Number of samples of a component.")
AZIMUTH = Column("azimuth_deg", REAL, "The component's direction, clockwise from north.")
DIP = Column("dip_deg", REAL, "The component's dip, down from horizontal; -90 is up.")
LATITUDE = Column("latitude", REAL, "Degrees north.")
LONGITUDE = Column("longitude", REAL, "Degrees east.")

HYPOCENTRE = (
    Column(
        "origin_time", TIME, "As given. A time on the whole minute is taken to lack its seconds."
    ),
    LATITUDE,
    LONGITUDE,
    Column("depth_km", REAL, "Depth of the hypocentre."),
    Column("magnitude", REAL, "As given, on the catalogue's own scale."),
)
POSITION = (
    LATITUDE,
    LONGITUDE,
    Column("elevation_m", REAL, "The sensor's height above sea level."),
    Column("depth_m", REAL, "The sensor's depth below the surface."),
)
LOCAL_POSITION = (
    Column("x_m", REAL, "Local easting, for arrays."),
    Column("y_m", REAL, "Local northing, for arrays."),
)
