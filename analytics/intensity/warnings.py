"""The codes of `intensity`'s warnings."""

from sitelake.lake.warnings import Code, Gravity

INCOMPLETE_MOTION = Code(
    "incomplete_motion",
    Gravity.DOUBTFUL,
    "A record lacks some of its earthquake's motion, so its intensity or its PGV is not to be trusted.",
)
