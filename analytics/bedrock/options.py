"""The options of `bedrock`."""

from typing import Annotated

from sitelake.analytics.options import (
    Keeping,
    Names,
    QLaw,
    TableOption,
    option,
    strict,
)
from sitelake.analytics.selection.options import FittedPath, SourceOptions


@strict
class BedrockOptions(SourceOptions, Keeping, total=False):
    rock: Annotated[Names, option(None, "Rock stations, at which sources are measured.", "STA")]
    sources: Annotated[
        TableOption,
        option(None, "Take moments from a table, or `magnitude` or `inversion`.", "FILE|NAME"),
    ]
    stress_drop_mpa: Annotated[float, option(3.0, "Gives a corner where none is.", "MPA", gt=0)]
    q: Annotated[QLaw, option(None, "Q = Q0 f^N; by default the lake's inversion's.", "Q0,N")]
    path: FittedPath
    reference: Annotated[str | None, option(None, "Also give ratios to this station.", "STA")]
    min_events: Annotated[int, option(1, "Fewest events for a value.", "N", ge=1)]
