"""Vertical arrays (Lu, Yamazaki and Katayama)."""

from typing import TYPE_CHECKING

from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.declaration import HZ, Chart, Finding, Layers, Listing, Method

if TYPE_CHECKING:
    from sitelake.analytics.borehole.results import BoreholeResult

_FUNCTION = Chart("transfer_functions", HZ, "Gain", stations=6)
BOREHOLE: "Method[BoreholeResult]" = Method(
    __name__,
    "borehole",
    summary="Transfer functions of KiK-net pairs and vertical arrays.",
    example="kanto --station IBRH13 --profile layers.csv --plot borehole.png",
    options=BoreholeOptions,
    tags=("borehole",),
    section="Boreholes",
    report=(
        _FUNCTION,
        Chart("peak_ratios", "Height above the base (m)", "Ratio", log="y"),
        Listing("resonances"),
    ),
    station_page=(_FUNCTION,),
    overview=(Finding("resonances_found"), Layers("resonances_on_map")),
)
