"""The options of `ssr`."""

from typing import Annotated, Required

from sitelake.analytics.options import (
    Keeping,
    QLaw,
    RecipeOption,
    TableOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import RECIPE_HELP, Component, PathOptions


@strict
class SsrOptions(PathOptions, Keeping, total=False):
    reference: Annotated[Required[str], option(..., "The reference station.", "STA")]
    q: Annotated[QLaw, option(None, "Also correct for attenuation, with Q = Q0 f^N.", "Q0,N")]
    reference_amplification: Annotated[
        TableOption,
        option(None, "The reference's own amplification, for absolute results.", "FILE|METHOD"),
    ]
    component: Component
    min_events: Annotated[int, option(1, "Fewest events for a value.", "N", ge=1)]
    recipe: Annotated[RecipeOption, option("s-wave", RECIPE_HELP, "NAME|FILE")]
