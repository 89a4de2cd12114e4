"""The codes of the warnings that `vs30` raises."""

from sitelake.lake.warnings import Code, Gravity

DEPTH_NOT_REACHED = Code(
    "depth_not_reached",
    Gravity.DOUBTFUL,
    "A dispersion curve's longest wave does not reach 30 m, so Vs30 is partly extrapolated.",
)
TOP_NOT_RESOLVED = Code(
    "top_not_resolved",
    Gravity.DOUBTFUL,
    "A dispersion curve's shortest wave is too long to resolve the top layers.",
)
CURVE_NOT_FITTED = Code(
    "curve_not_fitted",
    Gravity.WRONG,
    "No layered profile has a fundamental Rayleigh mode like the dispersion curve.",
)
