"""The horizontal-to-vertical spectral ratio."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import (
    HZ,
    STATION_CURVES,
    Chart,
    Export,
    Finding,
    Layers,
    Listing,
    Method,
)
from sitelake.analytics.hvsr.options import HvsrOptions

if TYPE_CHECKING:
    from sitelake.analytics.hvsr.results import HvsrResult

HVSR: "Method[HvsrResult]" = Method(
    __name__,
    "hvsr",
    summary="H/V curves and peaks, in noise and in earthquakes.",
    example="survey --reject cox --geopsy hv-files --plot hv.png",
    options=HvsrOptions,
    tags=("hvsr_earthquake", "hvsr_noise"),
    section="H/V",
    report=(Listing("hv_peaks"),),
    station_page=(STATION_CURVES, Listing("hv_peaks")),
    exports=(Export("geopsy", "Also write Geopsy .hv files here."),),
    suits_any_data=True,
    overview=(Finding("hv_found", place=2), Layers("hv_on_map")),
    behind=Chart("hv_records", HZ, "H/V"),
)
