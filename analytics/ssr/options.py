"""The options of `ssr`."""

from typing import Annotated, Required

from sitelake.analytics.options import (
    Keeping,
    QLaw,
    RecipeOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import (
    RECIPE_HELP,
    Component,
    FittedPath,
    PathOptions,
    ReferenceOptions,
)


@strict
class SsrOptions(PathOptions, ReferenceOptions, Keeping, total=False):
    reference: Annotated[Required[str], option(..., "The reference station.", "STA")]
    q: Annotated[QLaw, option(None, "Also correct for attenuation, with Q = Q0 f^N.", "Q0,N")]
    path: FittedPath
    component: Component
    min_events: Annotated[int, option(1, "Fewest events for a value.", "N", ge=1)]
    recipe: Annotated[RecipeOption, option("s-wave", RECIPE_HELP, "NAME|FILE")]
