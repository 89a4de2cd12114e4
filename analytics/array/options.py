"""The options of `array`."""

from typing import Annotated, Literal

from sitelake.analytics.options import (
    Band,
    Keeping,
    Names,
    option,
    strict,
)
from sitelake.analytics.selection.options import Filters, Profile, Source


@strict
class ArrayOptions(Filters, Keeping, total=False):
    source: Source
    component: Annotated[
        Literal["ud", "ns", "ew", "transverse"],
        option("ud", "The component of motion; transverse gives Love waves."),
    ]
    band_hz: Annotated[Band, option((0.5, 20.0), "The frequencies to analyse.", "LOW,HIGH")]
    bandwidth: Annotated[
        float, option(0.1, "Each band's half-width, of its centre.", "SHARE", gt=0, le=0.5)
    ]
    window_s: Annotated[float, option(30.0, "The length of a window.", "S", ge=2, le=3600)]
    beamformer: Annotated[Literal["capon", "conventional"], option("capon", "The f-k estimator.")]
    min_velocity_m_s: Annotated[float, option(100.0, "The slowest wave to look for.", "V", ge=10)]
    tripartite: Annotated[
        Names, option(None, "Its three stations; by default a small triangle.", "STA")
    ]
    surface_vs_m_s: Annotated[
        float | None, option(None, "Near-surface velocity, for incidence.", "V", gt=0)
    ]
    max_spacing_m: Annotated[
        float, option(1000.0, "Stations this close form one array.", "M", gt=0)
    ]
    profile: Profile
