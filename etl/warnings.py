"""The codes of the warnings that ingest raises."""

from sitelake.lake.warnings import Code, Gravity

WRONG, DOUBTFUL, MINOR = Gravity

IMPLAUSIBLE_PGA = Code(
    "implausible_pga",
    WRONG,
    "A peak acceleration under 1e-8 or over 50 m/s², or 300 times off what size and distance suggest.",
)
IMPLAUSIBLE_EVENT = Code(
    "implausible_event",
    WRONG,
    "An event at 0° N 0° E, or with an impossible place, depth or magnitude. That value is not used.",
)
IMPLAUSIBLE_POSITION = Code(
    "implausible_position",
    WRONG,
    "A station at 0° N 0° E or off the globe, or over 2,000 km from its event.",
)
STATION_MOVED = Code(
    "station_moved",
    WRONG,
    "A sensor's records come from places over 250 m apart, or 1 m in local coordinates.",
)
MISTIMED = Code(
    "mistimed",
    WRONG,
    "Nothing arrives when the event's waves should, and strong motion does later or earlier.",
)
EVENTS_OVERLAP = Code(
    "events_overlap",
    WRONG,
    "Another earthquake shakes the station during this one's strong motion.",
)
AXES_GUESSED = Code("axes_guessed", WRONG, "Nothing says which channel is vertical.")
EPOCHS_OVERLAP = Code(
    "epochs_overlap",
    WRONG,
    "Two epochs hold the record, and differ by over 5% in gain or 5° in direction.",
)
COPIES_DIFFER = Code(
    "copies_differ", WRONG, "Two files hold one channel for one time, with other samples."
)
UNIT_CONFLICT = Code(
    "unit_conflict", DOUBTFUL, "The header, the response and --unit do not agree on the unit."
)
SENSITIVITY_MISMATCH = Code(
    "sensitivity_mismatch", DOUBTFUL, "A response's stages and its sensitivity are over 5% apart."
)
RESPONSE_WITHOUT_STAGES = Code(
    "response_without_stages",
    DOUBTFUL,
    "A seismometer has a sensitivity alone, and is taken as flat.",
)
RESPONSE_GUESSED = Code(
    "response_guessed",
    DOUBTFUL,
    "The response was written for another location code or sampling rate, or only some channels have one.",
)
AXES_CONFLICT = Code(
    "axes_conflict", DOUBTFUL, "A channel's name, header and metadata disagree on its direction."
)
SENSOR_GUESSED = Code(
    "sensor_guessed",
    DOUBTFUL,
    "Location codes were joined, two instruments under one code parted, or a new name fits two stations.",
)
POSITION_CONFLICT = Code(
    "position_conflict", DOUBTFUL, "Table, metadata and header put a station over 1 km apart."
)
EVENT_CONFLICT = Code(
    "event_conflict",
    DOUBTFUL,
    "Two accounts of one earthquake differ by over 4 s, 20 km or 0.5 in magnitude.",
)
EVENT_ID_REUSED = Code("event_id_reused", DOUBTFUL, "One identifier stands for two earthquakes.")
EVENT_UNKNOWN = Code(
    "event_unknown",
    DOUBTFUL,
    "The lake has a catalogue, and none of its events is in the recording.",
)
PICK_CONFLICT = Code(
    "pick_conflict", DOUBTFUL, "Given picks are over 1 s apart, out of order, or before the origin."
)
TABLE_CONFLICT = Code("table_conflict", DOUBTFUL, "Two station tables give one cell two values.")
OVERRIDE_UNUSED = Code(
    "override_unused",
    DOUBTFUL,
    "A row of overrides, an edit, --channels or --timezone applies to nothing.",
)
INPUT_DOUBTED = Code("input_doubted", DOUBTFUL, "A reader had to guess, or its library complained.")
INPUT_OUTDATED = Code(
    "input_outdated",
    DOUBTFUL,
    "What a file once held is still in force, though it is gone, damaged, or cannot be read again.",
)
NO_RESPONSE = Code(
    "no_response", MINOR, "The lake has station metadata, and no usable response for this record."
)
EPOCH_CHANGES = Code(
    "epoch_changes", MINOR, "Gain or direction changes within the record, which is cut there."
)
UNLISTED_MOTION = Code(
    "unlisted_motion", MINOR, "Strong motion of no listed event was cut from the record."
)
