"""The codes of the warnings of `array`."""

from sitelake.lake.warnings import Code, Gravity

INCOHERENT_STATION = Code(
    "incoherent_station",
    Gravity.DOUBTFUL,
    "A station of an array is reversed, mistimed or misplaced, and was left out.",
)
INCOHERENT_ARRAY = Code(
    "incoherent_array",
    Gravity.WRONG,
    "An array's stations move together at no frequency, as when their clocks are free.",
)
STATIONS_DISAGREE = Code(
    "stations_disagree",
    Gravity.WRONG,
    "A position or clock of an array is wrong, but its stations cannot show whose.",
)
SLOWER_THAN_SEARCH = Code(
    "slower_than_search",
    Gravity.DOUBTFUL,
    "An array's waves are slower than --min-velocity-m-s, so its velocities are not within limits.",
)
NO_VELOCITY = Code(
    "no_velocity",
    Gravity.DOUBTFUL,
    "No velocity that a layout of an array measured is within its limits.",
)
LINE_IN_BAND = Code(
    "line_in_band",
    Gravity.MINOR,
    "A machine's line rules some bands of an array, whose velocities are not within limits.",
)
LAYOUTS_DISAGREE = Code(
    "layouts_disagree",
    Gravity.DOUBTFUL,
    "Two layouts of an array differ by over 25% in velocity, so neither is within limits.",
)
