"""The codes of the warnings that `map` raises."""

from sitelake.lake.warnings import Code, Gravity

MAP_OUTLIER = Code(
    "map_outlier",
    Gravity.DOUBTFUL,
    "An observation of shaking is far from what the others predict, and was left out of the map.",
)
STRAY_POSITION = Code(
    "stray_position",
    Gravity.DOUBTFUL,
    "An observation lies at 0,0 or very far from all the others, and was left out of the map.",
)
REPEATED_OBSERVATION = Code(
    "repeated_observation",
    Gravity.MINOR,
    "A map's table gives one value twice at one position, or nearly, and it was counted once.",
)
TREND_UNCONSTRAINED = Code(
    "trend_unconstrained",
    Gravity.DOUBTFUL,
    "The stations' distances do not constrain a map's attenuation, which was not extrapolated.",
)
