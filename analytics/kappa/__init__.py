"""The decay of spectra at high frequency (Anderson and Hough)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Chart, Layers, Listing, Method, by_component
from sitelake.analytics.kappa.options import KappaOptions

if TYPE_CHECKING:
    from sitelake.analytics.kappa.results import KappaResult

KAPPA: "Method[KappaResult]" = Method(
    __name__,
    "kappa",
    summary="Each record's kappa, and each site's kappa0.",
    example="socal --band-hz 10,25 --plot kappa.png",
    options=KappaOptions,
    tags=by_component("kappa"),
    section="Kappa",
    report=(Listing("site_kappa"),),
    station_page=(Chart("record_kappa", "Distance (km)", "κ (s)", log=""),),
    overview=(Layers("kappa_on_map", "linear"),),
)
