"""The ways in which a network breaks the methods' assumptions."""

from sitelake.lake.warnings import Code, Gravity

GAIN_STEP = Code(
    "gain_step",
    Gravity.WRONG,
    "A station's amplitudes change at some date, against those of the others.",
)
REFERENCE_NOT_FLAT = Code(
    "reference_not_flat",
    Gravity.WRONG,
    "A reference or rock station has a response of its own, by its H/V or by the sources seen through it.",
)
TRUNCATED_SAMPLE = Code(
    "truncated_sample",
    Gravity.WRONG,
    "Weak records are missing, by a trigger or by noise, so those that remain are too strong.",
)
PATH_MODEL = Code(
    "path_model",
    Gravity.WRONG,
    "Amplitudes do not fall with distance as the path that was used says.",
)
NO_ATTENUATION = Code(
    "no_attenuation",
    Gravity.WRONG,
    "With no Q, a spectral ratio is wrong at a station much nearer or farther than the reference.",
)
EVENT_OUTLIER = Code(
    "event_outlier",
    Gravity.DOUBTFUL,
    "An event's amplitudes or arrivals do not fit its place in the catalogue.",
)
RECORD_OUTLIERS = Code(
    "record_outliers",
    Gravity.DOUBTFUL,
    "A record is far stronger or weaker than its event and its station imply.",
)
CLUSTERED_SOURCES = Code(
    "clustered_sources",
    Gravity.DOUBTFUL,
    "The events lie in a few zones, whose own paths go into the site terms.",
)
SITES_FOLLOW_DISTANCE = Code(
    "sites_follow_distance",
    Gravity.DOUBTFUL,
    "Site terms rise or fall with the stations' distance from the events: the path has leaked into them.",
)
