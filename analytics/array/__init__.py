"""Small horizontal arrays (Lu, Yamazaki and Katayama)."""

from typing import TYPE_CHECKING

from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.declaration import HZ, Chart, Listing, Method

if TYPE_CHECKING:
    from sitelake.analytics.array.results import ArrayResult

ARRAY: "Method[ArrayResult]" = Method(
    __name__,
    "array",
    summary="Wave velocity, direction and coherence across a small array.",
    example="circle --band-hz 2,15 --plot array.png",
    options=ArrayOptions,
    tags=("array",),
    section="Arrays",
    report=(
        Chart("array_velocity", HZ, "Velocity (m/s)"),
        Chart("array_coherence", HZ, "Coherence", log="x"),
        Chart("array_power", HZ, "Power over its area (1/Hz)"),
        Listing("array_limits"),
    ),
)
