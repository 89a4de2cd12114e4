"""A vertical array (Lu, Yamazaki and Katayama, figures 3 to 6, 8 and 10)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.borehole.results import BoreholeResult
from sitelake.analytics.figures.style import (
    BLUE,
    GREEN,
    GREY,
    MOST_PANELS,
    ORANGE,
    curve,
    log_axes,
    panels,
    shared_legend,
    strip,
    to_draw,
)

ESTIMATES = (
    ("amplitude_ratio", "h"),
    ("ensemble", "rotary"),
    ("smoothed", "rotary"),
    ("two_step", "rotary"),
)
COMPONENTS = {"ns": BLUE, "ew": ORANGE, "ud": GREEN}
MOST_IN_DETAIL = 3
"""Stations whose components are drawn, each for its shallowest sensor."""
_NAME = pl.format("{} {} / {}", "station_id", "sensor", "base_sensor").alias("name")
_HZ = "Frequency (Hz)"


def borehole(result: BoreholeResult, asked: Sequence[str]) -> Figure:
    stations = to_draw(result.transfer_functions, asked)
    rank = pl.col("station_id").replace_strict(stations, range(len(stations)), default=None)
    pairs = (
        result.transfer_functions.select("station_id", "sensor", "base_sensor")
        .unique()
        .join(result.peak_ratios.unique(["station_id", "sensor"]), ["station_id", "sensor"], "left")
        .select("station_id", _NAME, "depth_m", rank=rank)
        .drop_nulls("rank")
        .sort("rank", "depth_m", "name", nulls_last=True)
    )
    functions = result.transfer_functions.filter(
        pl.col("frequency_hz") > 0, rank < MOST_PANELS
    ).with_columns(_NAME)
    shallowest = pairs.unique("station_id", keep="first", maintain_order=True)["name"]
    detailed = shallowest[: MOST_IN_DETAIL if asked else 1].to_list()

    names, title = pairs["name"].to_list(), "Transfer functions, horizontal"
    figure, grid = panels(title, names, _HZ, "Gain", 2.5 * (len(detailed) + 1))
    for name, axes in grid.items():
        _estimates(axes, functions.filter(name=name))
    shared_legend(figure)

    *rows, last = strip(figure).subfigures(len(detailed) + 1, squeeze=False)[:, 0]
    for row, name in zip(rows, detailed, strict=True):
        row.suptitle(f"{name}: amplitude ratio ±1σ over events, and ensemble", size=10)
        three = row.subplots(1, 3, sharex=True, sharey=True)
        for axes, component in zip(three, COMPONENTS, strict=True):
            _component(axes, functions.filter(name=name, component=component), component)
        three[0].set(ylabel="Gain")
    phase, coherence, depths, motion = last.subplots(1, 4)
    _phase_and_coherence(phase, coherence, functions.filter(name=names[0], estimator="two_step"))
    ratios = result.peak_ratios.filter(rank < MOST_PANELS, component="h")
    _peak_ratios(depths, ratios.drop_nulls(["depth_m", "base_depth_m"]))
    _motion(motion, result.motion_ratios.with_columns(_NAME), names)
    return figure


def _estimates(axes: Axes, rows: pl.DataFrame) -> None:
    observed = rows.drop_nulls("n_events")
    only = None if "h" in observed["component"] else observed["component"].min()
    if only:
        axes.set_title(f"{axes.get_title()} ({only!s})")
    for i, (estimator, component) in enumerate(ESTIMATES):
        wanted = rows.filter(estimator=estimator, component=only or component)
        style = {"lw": 0.7, "alpha": 0.8} if i else {"lw": 1.4, "zorder": 3}
        curve(
            axes,
            wanted,
            "gain",
            None if i else "sigma_log10",
            label=estimator,
            color=f"C{i}",
            **style,
        )
    for estimator, colour, dashes in (("theory", GREY, ":"), ("theory_smoothed", "black", "--")):
        if len(theory := rows.filter(estimator=estimator)):
            curve(axes, theory, "gain", label=estimator, color=colour, lw=0.9, ls=dashes, zorder=4)
    log_axes(axes)


def _component(axes: Axes, rows: pl.DataFrame, component: str) -> None:
    if rows.is_empty():
        axes.text(
            0.5, 0.5, "Not recorded by both", ha="center", color=GREY, transform=axes.transAxes
        )
    else:
        curve(axes, rows.filter(estimator="ensemble"), "gain", color=GREY, lw=0.5)
        ratio = rows.filter(estimator="amplitude_ratio")
        curve(axes, ratio, "gain", "sigma_log10", color=COMPONENTS[component])
        log_axes(axes)
    axes.set(title=component.upper(), xlabel=_HZ)


def _phase_and_coherence(phase: Axes, coherence: Axes, rows: pl.DataFrame) -> None:
    drawn = [x for x in COMPONENTS if x in rows["component"]] or ["rotary"]
    for component in drawn:
        own, colour = rows.filter(component=component), COMPONENTS.get(component, BLUE)
        phase.plot(own["frequency_hz"], np.degrees(own["phase_rad"]), ".", ms=1.5, color=colour)
        curve(coherence, own, "coherence", color=colour, lw=0.8, label=component.upper())
    name = rows["name"].first()
    phase.set(title=name, xlabel=_HZ, ylabel="Phase (°)", yticks=range(-180, 181, 90))
    coherence.set(title=name, xlabel=_HZ, ylabel="Coherence", ylim=(0, 1.02))
    coherence.legend(fontsize=7, loc="lower left")
    for axes in (phase, coherence):
        log_axes(axes, "x")


def _peak_ratios(axes: Axes, ratios: pl.DataFrame) -> None:
    if ratios.is_empty():
        _blank(axes, "No horizontal peaks\nat known depths")
        return
    for rows in ratios.partition_by("station_id"):
        means = rows.group_by("depth_m").agg(pl.col("ratio").log().mean().exp()).sort("depth_m")
        axes.plot(
            [*means["ratio"], 1],
            [*means["depth_m"], rows[0, "base_depth_m"]],
            "o-",
            color=BLUE,
            ms=3,
            lw=0.8,
        )
        axes.plot(rows["ratio"], rows["depth_m"], "|", color=GREY, zorder=1)
    axes.invert_yaxis()
    axes.set(title="Horizontal peaks", xlabel="Ratio to the base", ylabel="Depth (m)")


def _motion(axes: Axes, ratios: pl.DataFrame, names: Sequence[str]) -> None:
    having = set(ratios["name"])
    if (name := next((x for x in names if x in having), None)) is None:
        _blank(axes, "No pair has both\nweak and strong motion")
        return
    for strength, colour in (("weak", BLUE), ("strong", ORANGE)):
        curve(axes, ratios.filter(name=name, motion=strength), "gain", color=colour, label=strength)
    axes.set(title=name, xlabel=_HZ, ylabel="Amplitude ratio")
    log_axes(axes)
    axes.legend()


def _blank(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY)
