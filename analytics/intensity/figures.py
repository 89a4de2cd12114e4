"""Intensity against distance, and the stations' coefficients."""

from collections.abc import Sequence
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import GREY, log_axes, new_figure, to_draw
from sitelake.analytics.intensity.results import IntensityResult
from sitelake.analytics.maps.figures import LABELS


def intensity(result: IntensityResult, asked: Sequence[str]) -> Figure:
    figure = new_figure(10, 4)
    left, right = figure.subplots(1, 2)
    rows = result.records.filter(pl.col("sensor") != "borehole").join(
        result._source("records"), on="record_id"
    )
    to_draw(rows, asked)
    located = rows["hypocentral_km"].count() > 0
    x, label = (
        ("hypocentral_km", "Hypocentral distance (km)") if located else ("pga_m_s2", LABELS["pga"])
    )
    for event in rows.partition_by("event_id"):
        style: dict[str, Any] = {"color": GREY, "alpha": 0.3} if asked else {"alpha": 0.7}
        left.plot(event[x].to_numpy(), event["intensity"].to_numpy(), "o", ms=3, mew=0, **style)
    for station in asked:
        own = rows.filter(station_id=station)
        left.plot(own[x].to_numpy(), own["intensity"].to_numpy(), "o", ms=5, label=station)
    if len(partial := rows.filter(~pl.col("complete")).drop_nulls([x, "intensity"])):
        left.plot(partial[x], partial["intensity"], "x", color="black", mew=0.6, label="incomplete")
    if asked or len(partial):
        left.legend()
    title = "Among the other records" if asked else "Each event in its own colour"
    left.set(title=title, xlabel=label, ylabel=LABELS["intensity"])
    log_axes(left, "x")
    if len(chosen := result.station_coefficients.filter(pl.col("station_id").is_in(asked))):
        right.errorbar(
            chosen["coefficient"], chosen["station_id"].to_list(), xerr=chosen["error"], fmt="o"
        )
        right.axvline(0, color=GREY, lw=0.8)
        right.margins(y=0.3)
        right.set(title="Stations, ± their standard error", xlabel="Station coefficient")
    elif len(classes := result.class_coefficients):
        right.errorbar(
            classes["coefficient"],
            classes["class"].to_list(),
            xerr=classes["sigma"].fill_null(0),
            fmt="o",
        )
        right.set(title="Land classes, ±1σ over stations", xlabel="Station coefficient")
    elif len(result.station_coefficients):
        right.hist(result.station_coefficients["coefficient"], 20)
        right.set(xlabel="Station coefficient", ylabel="Stations")
    else:
        right.remove()
    return figure
