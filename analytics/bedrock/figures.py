"""Each station's amplification over bedrock, and the two spectra behind it (Tsurugi, figure 1)."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.bedrock.results import BedrockResult
from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.figures.style import BLUE, curve, log_axes, strip, to_draw

SPECTRA_SHOWN = 3


def bedrock(result: BedrockResult, asked: Sequence[str]) -> Figure:
    absolute = result.amplification.filter(pl.col("method") != "bedrock_relative")
    title = "Amplification over seismic bedrock: geometric mean ± 1σ over n events"
    if result.spectra.is_empty():
        return by_station(absolute, asked, title)
    figure = by_station(absolute, asked, title, strip_inches=3)
    stations = to_draw(absolute, asked)[:SPECTRA_SHOWN]
    grid = strip(figure).subplots(1, len(stations), squeeze=False)[0]
    for axes, station in zip(grid, stations, strict=True):
        rows = result.spectra.filter(station_id=station)
        curve(axes, rows, "observed_m_s", color=BLUE, lw=0.9, label="observed")
        curve(axes, rows, "bedrock_m_s", color="black", lw=2, label="bedrock")
        axes.set(title=rows[0, "record_id"], xlabel="Frequency (Hz)")
        axes.title.set_size(8)
        log_axes(axes)
    grid[0].set_ylabel("Fourier amplitude (m/s)")
    grid[0].legend()
    return figure
