"""The options of `response`."""

from typing import Annotated, Literal

from sitelake.analytics.options import Keeping, option, strict
from sitelake.analytics.selection.options import SERIES, Direction, Filters, Periods, one_or_more


@strict
class ResponseOptions(Filters, Keeping, total=False):
    periods_s: Periods
    damping: Annotated[
        tuple[float, ...],
        SERIES,
        one_or_more(0, 0.5, "shares of critical damping from 0 to 0.5, such as 0.05 for 5%"),
        option((0.05,), "Shares of critical damping.", "D,..."),
    ]
    reference: Annotated[
        str | None, option(None, "Also give each station's ratio to this one.", "STA")
    ]
    base_sensor: Annotated[
        str | None, option(None, "A borehole ratio's input; by default the deepest.", "SENSOR")
    ]
    component: Direction
    measure: Annotated[
        Literal["psa", "sa"], option("psa", "Take ratios of PSA, or of absolute acceleration.")
    ]
    min_events: Annotated[int, option(1, "Fewest events for a ratio.", "N", ge=1)]
