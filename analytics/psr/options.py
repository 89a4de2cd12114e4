"""The options of `psr`."""

from typing import Annotated

from sitelake.analytics.options import (
    Band,
    Keeping,
    QLaw,
    RecipeOption,
    TableOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import RECIPE_HELP, FittedPath, PathOptions

PAPERS_Q = (114.0, 0.92)


@strict
class PsrOptions(PathOptions, Keeping, total=False):
    q: Annotated[QLaw, option(PAPERS_Q, "Q = Q0 f^N along the path.", "Q0,N")]
    path: FittedPath
    site_terms: Annotated[
        TableOption, option(None, "Amplifications to divide out; by default none.", "FILE|METHOD")
    ]
    band_hz: Annotated[Band, option((0.2, 5.0), "The band of a pair's mean sigma.", "LOW,HIGH")]
    min_events: Annotated[int, option(3, "Fewest common events for a sigma.", "N", ge=2)]
    min_coverage: Annotated[
        float, option(0.5, "Least share of the band that a mean sigma needs.", "SHARE", ge=0, le=1)
    ]
    max_separation_km: Annotated[float | None, option(None, "Only pairs this close.", "KM", gt=0)]
    max_pairs: Annotated[int, option(20_000, "Of more pairs, keep the nearest.", "N", ge=1)]
    equidistance: Annotated[
        float, option(0.1, "How far equidistant paths may differ, of their mean.", "SHARE", gt=0)
    ]
    permutations: Annotated[int, option(999, "Shuffles in the Mantel test.", "N", ge=0, le=10**6)]
    recipe: Annotated[RecipeOption, option("whole-record", RECIPE_HELP, "NAME|FILE")]
