"""Response spectra and their amplification."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import PERIOD, Chart, Export, Layers, Listing, Method
from sitelake.analytics.response.options import ResponseOptions

if TYPE_CHECKING:
    from sitelake.analytics.response.results import ResponseResult

RESPONSE: "Method[ResponseResult]" = Method(
    __name__,
    "response",
    summary="Response spectra, peaks and durations, and their amplification.",
    example="kanto --periods-s 0.2,1,3 --reference IBRH13 --spectra psa.csv",
    options=ResponseOptions,
    tags=("response",),
    section="Response spectra",
    report=(
        Chart("response_crests", PERIOD, "PSA (m/s²)"),
        Chart("response_amplification", PERIOD, "Amplification", stations=6),
        Listing("response_records"),
    ),
    station_page=(Chart("response_amplification", PERIOD, "Amplification"),),
    exports=(Export("spectra", "Also write the spectra, a row a period.", (".csv", ".parquet")),),
    overview=(Layers("response_on_map"),),
)
