"""The options of `kappa`."""

from typing import Annotated

from sitelake.analytics.options import Band, Keeping, RecipeOption, option, strict
from sitelake.analytics.selection.options import RECIPE_HELP, Component, PathOptions


@strict
class KappaOptions(PathOptions, Keeping, total=False):
    band_hz: Annotated[Band, option((10.0, 25.0), "Where the slope is fitted.", "LOW,HIGH")]
    stress_drop_mpa: Annotated[
        float, option(3.0, "With the magnitude, gives each source's corner.", "MPA", gt=0)
    ]
    kappa_s_per_km: Annotated[
        float | None,
        option(None, "Fix the path's share, instead of fitting it.", "K", ge=0, le=0.01),
    ]
    component: Component
    min_events: Annotated[int, option(2, "Fewest events for a site's value.", "N", ge=1)]
    recipe: Annotated[RecipeOption, option("s-wave", RECIPE_HELP, "NAME|FILE")]
