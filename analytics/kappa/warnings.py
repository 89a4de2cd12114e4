"""What can be wrong with a kappa."""

from sitelake.lake.warnings import Code, Gravity

KAPPA_UNPHYSICAL = Code(
    "kappa_unphysical",
    Gravity.DOUBTFUL,
    "A site's kappa0, or the path's share, is clearly negative: something else shapes the band.",
)
