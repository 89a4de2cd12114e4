"""JMA intensity and station coefficients (Saita and others)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Layers, Listing, Method
from sitelake.analytics.intensity.options import IntensityOptions

if TYPE_CHECKING:
    from sitelake.analytics.intensity.results import IntensityResult

INTENSITY: "Method[IntensityResult]" = Method(
    __name__,
    "intensity",
    summary="JMA intensity, PGA and PGV, and station coefficients.",
    example="kanto --class-column landform --reference-class mountain",
    options=IntensityOptions,
    tags=("intensity",),
    section="Maps",
    report=(Listing("intensities"), Listing("coefficients")),
    overview=(Layers("coefficients_on_map", "signed"),),
)
