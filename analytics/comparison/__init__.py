"""Methods side by side (Zhang and Matsunami)."""

from typing import TYPE_CHECKING

from sitelake.analytics.comparison.options import CompareOptions
from sitelake.analytics.declaration import Finding, Listing, Method

if TYPE_CHECKING:
    from sitelake.analytics.comparison.results import CompareResult

COMPARE: "Method[CompareResult]" = Method(
    __name__,
    "compare",
    summary="How well the methods in the lake agree.",
    example="socal --reference MPM --plot methods.png",
    options=CompareOptions,
    tags=("compare",),
    section="Methods",
    report=(Listing("agreement"),),
    overview=(Finding("agreement_found", place=1),),
)
