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
from sitelake.analytics.selection.options import Component, ReferenceOptions, SourceOptions


@strict
class InvertOptions(SourceOptions, ReferenceOptions, Keeping, total=False):
    reference: Annotated[
        Names, option(None, "Stations whose geometric mean is 1; by default all.", "STA")
    ]
    known_mw: Annotated[
        TableOption,
        option(None, "Fix the level by these events' Mw, or by `magnitude`.", "FILE|NAME"),
    ]
    q: Annotated[QLaw, option(None, "Fix Q = Q0 f^N instead of solving for it.", "Q0,N")]
    q_band_hz: Annotated[Band, option((0.5, 32.0), "Where Q's power law is fitted.", "LOW,HIGH")]
    q_windows_s: Annotated[Series, option(None, "Average Q over these window lengths.", "S,S,...")]
    attenuation: Annotated[
        Literal["q", "q-unsmoothed", "curve"],
        option("q", "1/R with a smooth Q or each frequency's own, or a free curve of distance."),
    ]
    path_by: Annotated[
        str | None, option(None, "Give a path to each value of this, as `depth_km > 40`.", "SQL")
    ]
    trigger_m_s2: Annotated[
        float | None, option(None, "Correct for recorders that start at this PGA.", "A", gt=0)
    ]
    robust: Annotated[bool, option(False, "Give outlying records and events little weight.")]
    nodes: Annotated[int, option(12, "Points of the free curve.", "N", ge=3, le=100)]
    smoothness: Annotated[float, option(3.0, "Weight against bends in the free curve.", "W", gt=0)]
    component: Component
    weights: Annotated[Literal["equal", "snr"], option("equal", "How records are weighted.")]
    min_events: Annotated[int, option(2, "Fewest events at a station.", "N", ge=1)]
    min_stations: Annotated[int, option(2, "Fewest stations for an event.", "N", ge=2)]
    bootstrap: Annotated[int, option(200, "Resamplings of the events.", "N", ge=0, le=10_000)]
