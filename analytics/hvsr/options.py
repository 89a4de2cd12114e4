"""The options of `hvsr`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from sitelake.analytics.options import (
    Band,
    Keeping,
    RecipeOption,
    as_numbers,
    option,
    strict,
)
from sitelake.analytics.selection.options import Source, SpectralFilters


def _deepening(law: tuple[float, float] | None) -> tuple[float, float] | None:
    if law and not (law[0] > 0 and -3 <= law[1] < 0):
        raise ValueError("should be A,B with A above 0 and B from -3 to under 0, such as 100,-1.4")
    return law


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
    merge_sittings: Annotated[
        bool, option(False, "Average all of a sensor's records of noise as one measurement.")
    ]
    vs_m_s: Annotated[
        float | None,
        option(
            None, "The sediments' Vs, for a depth to bedrock of Vs / 4 f0.", "VS", ge=10, le=5000
        ),
    ]
    depth_law: Annotated[
        tuple[float, float] | None,
        BeforeValidator(as_numbers),
        AfterValidator(_deepening),
        option(None, "Or a depth to bedrock of A · f0^B, in metres.", "A,B"),
    ]
    recipe: Annotated[
        RecipeOption, option(None, "Replaces noise or s-wave, whichever it suits.", "NAME|FILE")
    ]
