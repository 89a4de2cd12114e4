"""What can be wrong with residual terms."""

from sitelake.lake.warnings import Code, Gravity

TREND_MISFIT = Code(
    "trend_misfit",
    Gravity.DOUBTFUL,
    "Residuals still follow magnitude or distance, which swells the deviations and biases the terms.",
)
UNLINKED_GROUPS = Code(
    "unlinked_groups",
    Gravity.DOUBTFUL,
    "Groups of events share no station, so what sets a group apart is split between events and stations.",
)
WEAK_DEVIATION = Code(
    "weak_deviation",
    Gravity.DOUBTFUL,
    "τ or φS2S cannot be told from zero, so their terms are drawn to zero and their errors are too small.",
)
FLATFILE_CONFLICT = Code(
    "flatfile_conflict",
    Gravity.DOUBTFUL,
    "A flatfile repeats a record, or gives an event two magnitudes or a station two places.",
)
