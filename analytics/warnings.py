"""The codes of the warnings that any analysis can raise."""

from sitelake.analytics.array import warnings as _of_array  # noqa: F401
from sitelake.analytics.borehole import warnings as _of_borehole  # noqa: F401
from sitelake.analytics.hvsr import warnings as _of_hvsr  # noqa: F401
from sitelake.analytics.intensity import warnings as _of_intensity  # noqa: F401
from sitelake.analytics.kappa import warnings as _of_kappa  # noqa: F401
from sitelake.analytics.maps import warnings as _of_maps  # noqa: F401
from sitelake.analytics.network import warnings as _of_networks  # noqa: F401
from sitelake.analytics.terms import warnings as _of_terms  # noqa: F401
from sitelake.analytics.vs30 import warnings as _of_vs30  # noqa: F401
from sitelake.etl import warnings as _of_ingest  # noqa: F401  (A result repeats those too.)
from sitelake.lake.warnings import Code, Gravity

DEEPER_SENSOR = Code(
    "deeper_sensor",
    Gravity.DOUBTFUL,
    "A station's shallowest sensor cannot answer, so an analysis used a buried one.",
)
INGEST_DUE = Code(
    "ingest_due",
    Gravity.DOUBTFUL,
    "An analysis used records that were made by rules since corrected, or by an ingest cut short.",
)
OTHER_COMPONENT = Code(
    "other_component",
    Gravity.DOUBTFUL,
    "Site terms of vertical motion were applied to horizontal motion, or the other way round.",
)
