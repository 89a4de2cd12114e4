"""The codes of `borehole`'s warnings."""

from sitelake.lake.warnings import Code, Gravity

SENSOR_TURNED = Code(
    "sensor_turned",
    Gravity.MINOR,
    "Two sensors of one hole point different ways, so `borehole` turned one back.",
)
CHANNEL_REVERSED = Code(
    "channel_reversed",
    Gravity.DOUBTFUL,
    "One of two sensors of a hole has a channel reversed, or its horizontals exchanged.",
)
CLOCKS_DIFFER = Code(
    "clocks_differ",
    Gravity.DOUBTFUL,
    "The clocks of two sensors of one hole disagree, so `borehole` shifted the deeper one's record.",
)
GAINS_DIFFER = Code(
    "gains_differ",
    Gravity.WRONG,
    "Two sensors of one hole give different amplitudes for waves that move both alike.",
)
SENSORS_EXCHANGED = Code(
    "sensors_exchanged",
    Gravity.WRONG,
    "The sensor that is listed as the deeper of a hole behaves as the shallower.",
)
RESONANCE_SMOOTHED = Code(
    "resonance_smoothed",
    Gravity.DOUBTFUL,
    "A borehole's first resonance is too low for the bandwidth, which flattens or hides it.",
)
RESONANCE_BELOW_BAND = Code(
    "resonance_below_band",
    Gravity.DOUBTFUL,
    "A borehole amplifies at its lowest usable frequency, so its first peak may be a higher mode.",
)
