"""The codes of the warnings that `hvsr` raises."""

from sitelake.lake.warnings import Code, Gravity

MACHINE_LINE = Code(
    "machine_line", Gravity.MINOR, "A peak of H/V is made or distorted by a machine's line."
)
ONE_DIRECTION = Code(
    "one_direction", Gravity.DOUBTFUL, "A peak of H/V is on one horizontal component only."
)
LOWER_PEAK = Code(
    "lower_peak",
    Gravity.DOUBTFUL,
    "The peak in `hvsr_peaks` is not the lowest, and so may not be the site's fundamental.",
)
HV_LEVEL = Code(
    "hv_level",
    Gravity.WRONG,
    "H/V of noise is far from 1 at nearly every frequency, as when the components' gains differ.",
)
SITTINGS_DIFFER = Code(
    "sittings_differ",
    Gravity.DOUBTFUL,
    "A station's records of noise have no clear peak in common, as when the instrument was moved.",
)
