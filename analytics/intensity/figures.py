"""Intensity against distance, and the stations' coefficients."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import log_axes, new_figure
from sitelake.analytics.intensity.results import IntensityResult
from sitelake.analytics.maps.figures import LABELS


def intensity(result: IntensityResult, asked: Sequence[str]) -> Figure:
    figure = new_figure(10, 4)
    left, right = figure.subplots(1, 2)
    rows = result.records.filter(pl.col("sensor") != "borehole").join(
        result._source("records"), on="record_id"
    )
    located = rows["hypocentral_km"].count() > 0
    x, label = (
        ("hypocentral_km", "Hypocentral distance (km)") if located else ("pga_m_s2", LABELS["pga"])
    )
    for event in rows.partition_by("event_id"):
        left.plot(event[x].to_numpy(), event["intensity"].to_numpy(), "o", ms=3, alpha=0.7, mew=0)
    left.set(title="Each event in its own colour", xlabel=label, ylabel=LABELS["intensity"])
    log_axes(left, "x")
    if len(classes := result.class_coefficients):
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
