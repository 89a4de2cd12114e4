"""Methods against each other, and stations against each other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.comparison.results import CompareResult
from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.figures.style import (
    BLUE,
    GREY,
    log_axes,
    new_figure,
    strip,
)

PAIRS_SHOWN = 4


def compare(result: CompareResult, asked: Sequence[str]) -> Figure:
    curves = result.curves
    figure = by_station(
        curves,
        asked,
        f"Methods compared, relative to {curves['reference'][0]}",
        None,
        strip_inches=3,
    )
    pairs = result.agreement.filter(pl.col("station_id").is_null(), band="all")
    pairs = pairs.sort(pl.col("method_b") != "inversion", maintain_order=True).head(PAIRS_SHOWN)
    grid = strip(figure).subplots(1, len(pairs), squeeze=False)[0]
    for axes, pair in zip(grid, pairs.iter_rows(named=True), strict=True):
        a, b = (curves.filter(method=pair[side]) for side in ("method_a", "method_b"))
        both = b.join(a, on=["station_id", "frequency_hz"]).select(
            "amplification", "amplification_right"
        )
        x, y = both.to_numpy().T
        axes.scatter(x, y, 4, BLUE, alpha=0.35, lw=0, rasterized=True)
        ends = np.array([min(x.min(), y.min()) / 1.2, max(x.max(), y.max()) * 1.2])
        for factor, dashes in ((1, "-"), (2, "--"), (1 / 2, "--"), (3, ":"), (1 / 3, ":")):
            axes.plot(ends, factor * ends, dashes, color=GREY, lw=0.8)
        log_axes(axes)
        title = f"{pair['within_2']:.0%} within 2\n{pair['within_3']:.0%} within 3"
        axes.set(
            xlabel=pair["method_b"], ylabel=pair["method_a"], title=title, xlim=ends, ylim=ends
        )
        axes.set_aspect("equal")
    return figure


RANKS_SHOWN = 25
MARKERS = "o^sDvP"


def band_amplification(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    figure = new_figure(6.5, 4.2)
    axes = figure.subplots()
    for i, ((method,), part) in enumerate(
        rows.drop_nulls("value").group_by("method", maintain_order=True)
    ):
        r = part["pearson_r"][0]
        label = method if r is None else f"{method}, r = {r:.2f}"
        axes.scatter(
            part["value"].to_list(), part["amplification"], label=label, marker=MARKERS[i % 6]
        )
    log_axes(axes, "y")
    band = f"{parameters['low_hz']}–{parameters['high_hz']} Hz"
    axes.set(xlabel=parameters["column"], ylabel=f"Mean amplification, {band}")
    axes.legend()
    return figure


def flat_sites(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    parts = rows.filter(pl.col("rank") <= RANKS_SHOWN).partition_by("method")
    figure = new_figure(1.5 + 3 * len(parts), 1.4 + 0.2 * max(map(len, parts)))
    for axes, part in zip(figure.subplots(1, len(parts), squeeze=False)[0], parts, strict=True):
        axes.barh(part["station_id"].to_list()[::-1], part["flatness_log10"].reverse())
        axes.set_title(part["method"][0])
    figure.supxlabel(
        f"σ of log10 amplification, {parameters['low_hz']}–{parameters['high_hz']} Hz", size=10
    )
    return figure
