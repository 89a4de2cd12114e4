"""The options of `borehole`."""

from typing import Annotated

from sitelake.analytics.options import (
    Keeping,
    RecipeOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import Profile, SpectralFilters


@strict
class BoreholeOptions(SpectralFilters, Keeping, total=False):
    base_sensor: Annotated[str | None, option(None, "The input; by default the deepest.", "SENSOR")]
    profile: Profile
    bandwidth_hz: Annotated[
        float, option(0.4, "Parzen smoothing of each event.", "HZ", ge=0.05, le=5)
    ]
    ensemble_bandwidth_hz: Annotated[
        float, option(0.1, "The lighter smoothing under the ensemble average.", "HZ", ge=0.01, le=5)
    ]
    max_hz: Annotated[float, option(20.0, "The highest frequency.", "HZ", ge=1, le=200)]
    weak_pga_m_s2: Annotated[float, option(0.3, "Motion under this is weak.", "A", gt=0)]
    strong_pga_m_s2: Annotated[float, option(1.0, "Motion from this up is strong.", "A", gt=0)]
    recipe: Annotated[
        RecipeOption, option("whole-record", "Gives the window and the usable band.", "NAME|FILE")
    ]
