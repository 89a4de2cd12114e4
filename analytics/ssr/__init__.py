"""The standard spectral ratio (Zhang and Matsunami)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import (
    AMPLIFICATION_OVERVIEW,
    AMPLIFICATION_PAGE,
    HZ,
    Chart,
    Method,
    by_component,
)
from sitelake.analytics.ssr.options import SsrOptions

if TYPE_CHECKING:
    from sitelake.analytics.ssr.results import SsrResult

SSR: "Method[SsrResult]" = Method(
    __name__,
    "ssr",
    summary="Site amplification as the spectral ratio to a reference.",
    example="kanto --reference IBRH13 --q 114,0.92 --plot ssr.png",
    options=SsrOptions,
    tags=by_component("ssr"),
    station_page=AMPLIFICATION_PAGE,
    overview=AMPLIFICATION_OVERVIEW,
    behind=Chart("ssr_records", HZ, "Amplification"),
)
