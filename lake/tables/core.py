"""The tables that analyses read: events, stations, records and spectra, and the lake's own log."""

from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, SINGLE, TEXT, TIME, Column, Table, list_of
from sitelake.lake.tables import common as c

EVENTS = Table(
    "events",
    "recorded earthquake",
    (
        c.EVENT_ID.described("The catalogue's identifier, or one made from time and hypocentre."),
        *c.HYPOCENTRE,
        Column("picked_origin_time", TIME, "The origin time that best fits the records' onsets."),
    ),
    order=("origin_time", "event_id"),
)

STATIONS = Table(
    "stations",
    "sensor, followed by the further columns of your station tables",
    (c.STATION_ID, c.SENSOR, *c.POSITION, *c.LOCAL_POSITION),
    order=("station_id", "sensor"),
    open_ended=True,
)

RECORDS = Table(
    "records",
    "recording by one sensor, with up to three components",
    (
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        c.SENSOR,
        c.START_TIME,
        c.RATE,
        c.N_SAMPLES,
        Column("epicentral_km", REAL, "Distance from the epicentre on the WGS84 ellipsoid."),
        Column("hypocentral_km", REAL, "√(epicentral² + depth²); elevation is not counted."),
        Column("back_azimuth_deg", REAL, "Direction from the station to the epicentre."),
        Column("p_time", TIME, "The P arrival; it can precede a triggered record's start."),
        Column("s_time", TIME, "The S arrival."),
        Column("pick_source", TEXT, "Where s_time came from: user, header, picker or predicted."),
        Column("p_pick_source", TEXT, "Where p_time came from."),
        Column("pga_m_s2", REAL, "The largest component's peak, mean removed; NULL if clipped."),
        Column("calibrated", BOOLEAN, "Whether every component has a known response."),
        Column("flags", list_of(TEXT), "What is wrong with the record; empty if nothing is."),
        Column("inputs_hash", TEXT, "Hash of all that the record was made from."),
    ),
    order=("event_id", "station_id", "sensor", "start_time"),
)

COMPONENTS = Table(
    "components",
    "component of a record",
    (
        c.RECORD_ID,
        c.CHANNEL,
        Column(
            "axis", INTEGER, "0 and 1 are the horizontals, north or first leading; 2 is vertical."
        ),
        c.AZIMUTH,
        c.DIP,
        Column("peak_m_s2", REAL, "Peak acceleration, mean removed."),
        Column("flags", list_of(TEXT), "What is wrong with this component."),
        Column(
            "bad_spans", list_of(list_of(INTEGER)), "Samples [from, to) that no window may use."
        ),
        Column("waveform_ids", list_of(TEXT), "The stretches that hold its samples."),
        Column(
            "response_id", TEXT, "Its row in `responses`, unless the file gives physical units."
        ),
    ),
    order=("record_id", "axis"),
)

EXCLUSIONS = Table(
    "exclusions",
    "record that the user keeps out of every analysis",
    (
        c.RECORD_ID,
        c.STATION_ID,
        c.SENSOR,
        c.START_TIME.described(
            "The record's start, by which it is still known if its event is renamed."
        ),
        Column("reason", TEXT, "The user's reason."),
    ),
    order=("record_id",),
)

RECIPES = Table(
    "recipes",
    "recipe that has spectra in the lake",
    (c.RECIPE, Column("settings", TEXT, "Every setting, as JSON."), c.RUN_ID),
    order=("recipe",),
)

WINDOW_INDEX = Column("window_index", INTEGER, "0 for an earthquake; counts the windows of noise.")

WINDOWS = Table(
    "windows",
    "recipe, record and window",
    (
        c.RECIPE,
        c.RECORD_ID,
        WINDOW_INDEX,
        c.START_TIME,
        Column("duration_s", REAL, "Length of the recorded data in the window."),
        Column("noise_start_time", TIME, "Start of the noise window before P, if there is one."),
        Column("noise_duration_s", REAL, "Length of the noise window."),
        Column(
            "sta_lta_min", SINGLE, "In noise, the quietest second over the window's mean level."
        ),
        Column("sta_lta_max", SINGLE, "The loudest second, likewise, of any component."),
        Column("skipped", TEXT, "Why the window has no spectrum; NULL if it has one."),
    ),
    order=("record_id", "window_index"),
)

SPECTRA = Table(
    "spectra",
    "recipe, record, window and frequency",
    (
        c.RECIPE,
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        c.SENSOR,
        WINDOW_INDEX,
        c.FREQUENCY,
        Column("amp_ns", SINGLE, "Smoothed Fourier amplitude of north-south acceleration, in m/s."),
        Column("amp_ew", SINGLE, "The same, east-west."),
        Column("amp_ud", SINGLE, "The same, vertical."),
        Column("amp_h", SINGLE, "The same, the horizontals combined before smoothing."),
        Column("snr_h", SINGLE, "amp_h over the noise before P; NULL with too little noise."),
        Column("snr_ud", SINGLE, "The same, vertical."),
        Column("in_band", BOOLEAN, "Enough cycles, clear of Nyquist and inside the sensor's band."),
        Column("usable", BOOLEAN, "amp_h is known, in band and above the noise."),
        Column("usable_ud", BOOLEAN, "The same, vertical."),
    ),
    row_group_rows=32_768,
)

REJECTS = Table(
    "rejects",
    "file or record left out",
    (
        Column("path", TEXT, "The file, or at stage `record` the record or sensor."),
        Column("stage", TEXT, "read, metadata or record."),
        Column("reason", TEXT, "What is wrong, and the remedy."),
    ),
    order=("stage", "path", "reason"),
)

RUNS = Table(
    "runs",
    "command that wrote",
    (
        c.RUN_ID.described("Counts up from 1."),
        Column("command", TEXT, "ingest, spectra, exclude, remove, repair, or an analysis."),
        Column("settings", TEXT, "Every setting, defaults included, as JSON."),
        Column("version", TEXT, "The version of sitelake."),
        Column("started", TIME, "When the command began."),
        Column("inputs", TEXT, "What it read, as JSON."),
        Column("data_version", INTEGER, "The state of the data that it saw; see view `results`."),
    ),
    order=("run_id",),
)

TABLES = (
    EVENTS,
    STATIONS,
    RECORDS,
    COMPONENTS,
    EXCLUSIONS,
    RECIPES,
    WINDOWS,
    SPECTRA,
    REJECTS,
    RUNS,
)
