"""Generalized inversion (Zhang and Matsunami)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import (
    AMPLIFICATION_OVERVIEW,
    AMPLIFICATION_PAGE,
    HZ,
    Chart,
    Finding,
    Layers,
    Listing,
    Method,
    by_component,
)
from sitelake.analytics.inversion.options import InvertOptions

if TYPE_CHECKING:
    from sitelake.analytics.inversion.results import InvertResult

INVERT: "Method[InvertResult]" = Method(
    __name__,
    "invert",
    summary="Separate site, path and source by generalized inversion.",
    example="lake --reference ROCK1,ROCK2 --plot inversion.png",
    options=InvertOptions,
    tags=by_component("inversion"),
    section="Q and sources",
    report=(
        Chart("path_q", HZ, "Q"),
        Chart("path_attenuation", "Hypocentral distance (km)", "Attenuation"),
        Chart("source_spectra", HZ, "Moment rate (N m)"),
        Chart("record_residuals", "Distance (km)", "Residual (log10)", log=""),
        Listing("path_q_fit"),
        Listing("source_parameters"),
        Listing("reference_candidates"),
        Listing("inversion_dropped"),
    ),
    station_page=AMPLIFICATION_PAGE,
    overview=(*AMPLIFICATION_OVERVIEW, Finding("q_found"), Layers("sources_on_map")),
    behind=Chart("inversion_records", HZ, "Amplification"),
)
