"""Site amplification, a panel for each station."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import (
    GREY,
    Spread,
    curve,
    log_axes,
    panels,
    shared_legend,
    to_draw,
)


def by_station(
    curves: pl.DataFrame,
    asked: Sequence[str],
    title: str,
    spread: Spread = "sigma_log10",
    strip_inches: float = 0,
) -> Figure:
    stations = to_draw(curves, asked)
    methods = curves["method"].unique().sort().to_list()
    figure, grid = panels(title, stations, "Frequency (Hz)", "Amplification", strip_inches)
    for station, axes in grid.items():
        rows = curves.filter(station_id=station)
        axes.axhline(1, color=GREY, lw=0.7)
        for i, method in enumerate(methods):
            curve(
                axes,
                rows.filter(method=method),
                "amplification",
                spread,
                label=method,
                color=f"C{i}",
            )
        if most := "n_events" in rows.columns and rows["n_events"].max():
            axes.set_title(f"{station} (n ≤ {most!s})")
        log_axes(axes)
    if len(methods) > 1:
        shared_legend(figure)
    return figure
