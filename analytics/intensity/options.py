"""The options of `intensity`."""

from typing import Annotated

from sitelake.analytics.options import (
    Keeping,
    option,
    strict,
)
from sitelake.analytics.selection.options import ClassColumn, Filters


@strict
class IntensityOptions(Filters, Keeping, total=False):
    class_column: ClassColumn
    reference_class: Annotated[
        str | None, option(None, "The class whose coefficient is 0.", "CLASS")
    ]
    min_events: Annotated[int, option(2, "Fewest events for a station's coefficient.", "N", ge=1)]
