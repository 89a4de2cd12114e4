"""Each station's spectral ratio."""

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.ssr.results import SsrResult


def ssr(result: SsrResult) -> Figure:
    reference = result.amplification["reference"][0]
    curves = result.amplification.filter(pl.col("station_id") != reference)
    return by_station(curves, f"Spectral ratio to {reference}: geometric mean ± 1σ over n events")
