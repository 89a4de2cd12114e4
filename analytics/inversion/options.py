"""The options of `invert`."""

from typing import Annotated, Literal

from sitelake.analytics.options import (
    Band,
    Keeping,
    Names,
    QLaw,
    Series,
    TableOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import Component, SourceOptions


@strict
class InvertOptions(SourceOptions, Keeping, total=False):
    reference: Annotated[
        Names, option(None, "Stations whose geometric mean is 1; by default all.", "STA")
    ]
    reference_amplification: Annotated[
        TableOption,
        option(None, "The references' own amplification, in place of 1.", "FILE|METHOD"),
    ]
    q: Annotated[QLaw, option(None, "Fix Q = Q0 f^N instead of solving for it.", "Q0,N")]
    q_band_hz: Annotated[Band, option((0.5, 32.0), "Where Q's power law is fitted.", "LOW,HIGH")]
    q_windows_s: Annotated[Series, option(None, "Average Q over these window lengths.", "S,S,...")]
    attenuation: Annotated[
        Literal["q", "curve"], option("q", "1/R and Q, or a free smooth curve of distance.")
    ]
    nodes: Annotated[int, option(12, "Points of the free curve.", "N", ge=3, le=100)]
    smoothness: Annotated[float, option(3.0, "Weight against bends in the free curve.", "W", gt=0)]
    component: Component
    weights: Annotated[Literal["equal", "snr"], option("equal", "How records are weighted.")]
    min_events: Annotated[int, option(2, "Fewest events at a station.", "N", ge=1)]
    min_stations: Annotated[int, option(2, "Fewest stations for an event.", "N", ge=2)]
    bootstrap: Annotated[int, option(200, "Resamplings of the events.", "N", ge=0, le=10_000)]
