"""What a flatfile covers: magnitudes, distances and periods."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.declaration import PERIOD
from sitelake.analytics.figures.style import BLUE, ORANGE, log_axes, new_figure, to_draw
from sitelake.analytics.flatfile.results import FlatfileResult
from sitelake.analytics.selection.motions import sa_name

DISTANCE = "Hypocentral distance (km)"


def flatfile(result: FlatfileResult, asked: Sequence[str]) -> Figure:
    rows, figure = (
        result.records.select("station_id", "rhypo", "magnitude", "PGA"),
        new_figure(12, 3.8),
    )
    to_draw(rows, asked)
    cover, decay, periods = figure.subplots(1, 3)
    r_km, magnitude, pga = (rows[x].to_numpy() for x in ("rhypo", "magnitude", "PGA"))
    size = 12 if len(rows) < 3000 else 3
    cover.scatter(r_km, magnitude, size, BLUE, alpha=0.5, lw=0, rasterized=True)
    cover.set(title=result.summary(), xlabel=DISTANCE, ylabel="Magnitude")
    dots = decay.scatter(r_km, pga, size, magnitude, lw=0, rasterized=True)
    decay.set(title=f"PGA of {result.settings['component']}", xlabel=DISTANCE, ylabel="PGA (g)")
    figure.colorbar(dots, ax=decay, label="Magnitude")
    if asked:
        own = rows.filter(pl.col("station_id").is_in(asked))
        for axes, y in ((cover, "magnitude"), (decay, "PGA")):
            axes.plot(own["rhypo"], own[y], "o", mec=ORANGE, mfc="none", label=", ".join(asked))
        cover.legend()
    if len(rows.drop_nulls()):
        log_axes(cover, "x")
        log_axes(decay)
    periods_s = sorted(result.settings["periods_s"])
    periods.plot(periods_s, [result.records[sa_name(x)].count() for x in periods_s], "o-", ms=3)
    periods.set(title="Usable at each period", xlabel=PERIOD, ylabel="Records", ylim=(0, None))
    log_axes(periods, "x")
    return figure
