"""A flatfile: a row a record, as ground-motion studies exchange them."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Chart, Listing, Method
from sitelake.analytics.flatfile.options import FlatfileOptions

if TYPE_CHECKING:
    from sitelake.analytics.flatfile.results import FlatfileResult

FLATFILE: "Method[FlatfileResult]" = Method(
    __name__,
    "flatfile",
    summary="A row a record, in eGSIM's column names and units.",
    example="kanto --min-magnitude 4 -o flatfile.csv",
    options=FlatfileOptions,
    tags=("flatfile",),
    section="Flatfile",
    report=(
        Chart("flatfile_pga", "Hypocentral distance (km)", "PGA (g)"),
        Listing("flatfile_contents"),
    ),
)
