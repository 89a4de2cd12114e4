"""The path-and-site ratio (Fukushima and Nagao)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Chart, Layers, Listing, Method
from sitelake.analytics.psr.options import PsrOptions

if TYPE_CHECKING:
    from sitelake.analytics.psr.results import PsrResult

PSR: "Method[PsrResult]" = Method(
    __name__,
    "psr",
    summary="Dispersion of the path-and-site ratio, against separation.",
    example="kanto --station FKS011,FKS012,IBR003 --max-pga-m-s2 1 --plot psr.png",
    options=PsrOptions,
    tags=("psr",),
    section="PSR",
    report=(
        Chart("psr_scatter", "Separation (km)", "σ of log10 PSR", log=""),
        Listing("psr_distance"),
        Listing("psr_pairs"),
    ),
    station_page=(Listing("station_pairs"),),
    overview=(Layers("psr_on_map", "linear"),),
)
