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
    any_thin = False
    for station, axes in grid.items():
        rows = curves.filter(station_id=station)
        axes.axhline(1, color=GREY, lw=0.7)
        for i, method in enumerate(methods):
            own = rows.filter(method=method)
            if "n_events" in own.columns and (own["n_events"] == 1).any():
                curve(axes, own, "amplification", label="one event", color=GREY, lw=0.9, ls=":")
                own, any_thin = own.filter(pl.col("n_events") > 1), True
            curve(axes, own, "amplification", spread, label=method, color=f"C{i}")
        if most := "n_events" in rows.columns and rows["n_events"].max():
            axes.set_title(f"{station} (n ≤ {most!s})")
        log_axes(axes)
    if len(methods) > 1 or any_thin:
        shared_legend(figure)
    return figure
