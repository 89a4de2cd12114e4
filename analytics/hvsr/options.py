"""The options of `hvsr`."""

from typing import Annotated, Literal

from sitelake.analytics.options import (
    Band,
    Keeping,
    RecipeOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import Source, SpectralFilters


@strict
class HvsrOptions(SpectralFilters, Keeping, total=False):
    source: Source
    band_hz: Annotated[Band, option((0.3, 30.0), "Where peaks are sought.", "LOW,HIGH")]
    reject: Annotated[
        Literal["none", "sta-lta", "cox", "both"], option("none", "How windows are rejected.")
    ]
    sta_lta: Annotated[Band, option((0.2, 2.5), "The range that STA/LTA may take.", "LOW,HIGH")]
    cox_n: Annotated[float, option(2.0, "Deviations of ln f0 that Cox's rule allows.", "N", ge=1)]
    azimuth_step_deg: Annotated[
        float | None, option(None, "Also give H/V by azimuth.", "DEG", ge=5, le=90)
    ]
    recipe: Annotated[
        RecipeOption, option(None, "Replaces noise or s-wave, whichever it suits.", "NAME|FILE")
    ]
