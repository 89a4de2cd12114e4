"""Each station's spectral ratio."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.ssr.results import SsrResult


def ssr(result: SsrResult, asked: Sequence[str]) -> Figure:
    reference = result.amplification["reference"][0]
    curves = result.amplification.filter(pl.col("station_id") != reference)
    return by_station(
        curves, asked, f"Spectral ratio to {reference}: geometric mean ± 1σ over n events"
    )
