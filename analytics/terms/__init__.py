"""Event and station terms of ground-motion residuals (Al Atik and others)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import PERIOD, Chart, Finding, Layers, Listing, Method
from sitelake.analytics.terms.options import TermsOptions

if TYPE_CHECKING:
    from sitelake.analytics.terms.results import TermsResult

TERMS: "Method[TermsResult]" = Method(
    __name__,
    "terms",
    summary="Event and station terms, single-station sigma, and spatial correlation.",
    example="kanto --periods-s 0.2,1 --plot terms.png",
    options=TermsOptions,
    tags=("terms",),
    section="Residual terms",
    report=(
        Chart("deviations", PERIOD, "Deviation (ln)", log="x"),
        Chart("semivariograms", "Separation (km)", "Deviation of a pair's ratio (log10)", log="x"),
        Listing("variance_components"),
    ),
    station_page=(Chart("station_terms", PERIOD, "Station term (ln)", log="x"),),
    needs_no_lake_with="flatfile",
    overview=(Finding("deviations_found"), Layers("terms_on_map", "signed")),
)
