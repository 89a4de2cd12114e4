"""Vs30 and the site class, from a Rayleigh dispersion curve."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Export, Finding, Listing, Method, Picture
from sitelake.analytics.vs30.options import Vs30Options

if TYPE_CHECKING:
    from sitelake.analytics.vs30.results import Vs30Result

VS30: "Method[Vs30Result]" = Method(
    __name__,
    "vs30",
    summary="Vs30 with its range, and the site class, from a dispersion curve.",
    example="circle --plot vs30.png --dinver curve.txt",
    options=Vs30Options,
    tags=("vs30",),
    section="Vs30",
    report=(Picture("vs_profiles", "Profiles that fit: {}", "vs30", "curve"), Listing("vs30")),
    exports=(Export("dinver", "Also write the curve as text for Dinver.", (".txt",)),),
    needs_no_lake_with="curve",
    overview=(Finding("vs30_found"),),
)
