"""The tables that analyses read: events, stations, records and spectra, and the lake's own log."""

import pyarrow as pa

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
        Column(
            "pga_m_s2",
            REAL,
            "The largest component's peak, mean removed; NULL if clipped or buried.",
        ),
        Column("calibrated", BOOLEAN, "Whether every component has a known response."),
        Column("flags", list_of(TEXT), "What is wrong with the record; empty if nothing is."),
        Column("inputs_hash", TEXT, "Hash of all that the record was made from."),
        Column(
            "sensor_position",
            pa.struct({x.name: x.type for x in (*c.POSITION, *c.LOCAL_POSITION)}),
            "Where the sensor then stood. View `record_details` has these as columns.",
            since=2,
        ),
    ),
    order=("event_id", "station_id", "sensor", "start_time"),
)

CALIBRATION = pa.struct(
    {
        "unit": TEXT,
        "sensitivity": REAL,
        "gain": REAL,
        "band_low_hz": REAL,
        "band_high_hz": REAL,
        "flat": BOOLEAN,
    }
)
PLACEMENT = pa.struct({"place": INTEGER, "from_sample": INTEGER, "count": INTEGER, "factor": REAL})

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
        Column(
            "calibration",
            CALIBRATION,
            "As decided: samples over `sensitivity` and `gain` are motion in `unit`.",
            since=2,
        ),
        Column(
            "placement",
            list_of(PLACEMENT),
            "For each stretch, `count` samples from `from_sample` on stand at `place`, times `factor`.",
            since=2,
        ),
    ),
    order=("record_id", "axis"),
)

_FOLLOWING = (
    c.RECORD_ID.described("It follows the record, and waits for one that has left the lake."),
    c.STATION_ID,
    c.SENSOR,
    c.START_TIME.described("The record's start."),
)
_KNOWN_BY = Column(
    "known_by",
    pa.struct({"end_time": TIME, "origin_time": TIME, "waveform_ids": list_of(TEXT)}),
    "By which the record is known again under another identifier.",
    since=2,
)

EXCLUSIONS = Table(
    "exclusions",
    "record that the user keeps out of every analysis",
    (*_FOLLOWING, Column("reason", TEXT, "The user's reason."), _KNOWN_BY),
    order=("record_id",),
)

CORRECTIONS = Table(
    "corrections",
    "pick that the user has moved, or span of noise that the user has rejected",
    (
        *_FOLLOWING,
        c.KIND.described("P, S or window."),
        Column("time", TIME, "The arrival, or the start of the span."),
        Column("until", TIME, "The end of the span."),
        _KNOWN_BY,
        Column(
            "anchor",
            pa.struct({"waveform_id": TEXT, "start_time": TIME}),
            "When one of the record's stretches begins. If its clock is corrected, so is this row.",
        ),
    ),
    order=("record_id", "kind", "time"),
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
        Column(
            "machine_lines",
            list_of(pa.struct(dict.fromkeys(("frequency_hz", "low_hz", "high_hz"), REAL))),
            "In noise, the record's narrow lines, each with the band, if any, in which it distorts H/V.",
            since=2,
        ),
        Column(
            "ratio_only_hz",
            list_of(REAL),
            "Frequencies below the sensor's band that serve H/V, in which a shared response cancels.",
            since=2,
        ),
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
    "file, part of a file or record that should have served, and could not",
    (
        Column("path", TEXT, "The file, or at stage `record` the record or sensor."),
        Column("stage", TEXT, "read for a file, metadata for a part of one, or record."),
        Column("reason", TEXT, "What is wrong, and the remedy."),
    ),
    order=("stage", "path", "reason"),
)

UNUSED = Table(
    "unused",
    "file, trace, event, pick, row or column that came in and serves no record",
    (
        Column("path", TEXT, "The file that holds it."),
        c.KIND.described("file, trace, event, pick, row, column, channel or part."),
        Column("name", TEXT, "Which one."),
        Column("reason", TEXT, "Why it is not used."),
    ),
    order=("path", "kind", "name", "reason"),
)

WARNINGS = Table(
    "warnings",
    "conflict, guess or implausible value",
    (
        Column("code", TEXT, "Its kind, as the manual lists them."),
        Column("message", TEXT, "What was seen, what was done, and the remedy."),
        Column("method", TEXT, "The method that raised it; NULL for ingest."),
        c.RUN_ID.described("That method's run; NULL for ingest."),
        Column("path", TEXT, "The file that it is about, if any."),
        c.RECORD_ID.described("The record that it touches, if any."),
        c.EVENT_ID.described("The earthquake that it touches, if any."),
        c.STATION_ID.described("The station that it touches, if any."),
    ),
    order=("code", "station_id", "record_id", "event_id", "path", "message"),
)

ACCEPTED_WARNINGS = Table(
    "accepted_warnings",
    "warning that the user has looked into and accepts, however it comes to be worded",
    (
        *(x for x in WARNINGS.columns if x.name not in ("message", "run_id")),
        Column("reason", TEXT, "The user's reason."),
    ),
    order=("code", "method", "station_id", "record_id", "event_id", "path"),
)

RUNS = Table(
    "runs",
    "command that wrote",
    (
        c.RUN_ID.described("Counts up from 1."),
        Column("command", TEXT, "ingest, spectra, remove, repair, an edit or an analysis."),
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
    CORRECTIONS,
    RECIPES,
    WINDOWS,
    SPECTRA,
    REJECTS,
    UNUSED,
    WARNINGS,
    ACCEPTED_WARNINGS,
    RUNS,
)
