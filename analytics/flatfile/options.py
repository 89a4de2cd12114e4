"""The options of `flatfile`."""

from sitelake.analytics.options import Keeping, strict
from sitelake.analytics.selection.options import Damping, Direction, Filters, Periods


@strict
class FlatfileOptions(Filters, Keeping, total=False):
    periods_s: Periods
    damping: Damping
    component: Direction
