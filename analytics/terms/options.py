"""The options of `terms`."""

from typing import Annotated

from sitelake.analytics.options import Keeping, Names, RecipeOption, TableOption, option, strict
from sitelake.analytics.selection.options import (
    PERIODS,
    SERIES,
    Damping,
    Direction,
    SpectralFilters,
    one_or_more,
)


@strict
class TermsOptions(SpectralFilters, Keeping, total=False):
    flatfile: Annotated[
        TableOption, option(None, "Take the records from this table, not from the lake.", "FILE")
    ]
    measures: Annotated[
        Names, option(None, "Such as PGA, PGV, CAV, IA or SA(0.2).", "NAME", flag="measure")
    ]
    periods_s: Annotated[
        tuple[float, ...] | None, SERIES, PERIODS, option(None, "PSA at these periods.", "T,...")
    ]
    frequencies_hz: Annotated[
        tuple[float, ...] | None,
        SERIES,
        one_or_more(0.001, 1000, "frequencies from 0.001 to 1,000 Hz"),
        option(None, "Fourier amplitudes at these frequencies.", "F,..."),
    ]
    recipe: Annotated[
        RecipeOption,
        option(None, "Fourier amplitudes of this recipe; s-wave by default.", "NAME|FILE"),
    ]
    damping: Damping
    component: Direction
    prediction: Annotated[
        TableOption,
        option(None, "Your model's medians, in place of the fitted trend.", "FILE"),
    ]
    distance_column: Annotated[
        str | None, option(None, "R; by default the first of rrup, rhypo, rjb and repi.", "NAME")
    ]
