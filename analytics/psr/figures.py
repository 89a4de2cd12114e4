"""PSR dispersion against separation, and one target's curves (Fukushima and Nagao, figures 4–6)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sitelake.analytics.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    curve,
    log_axes,
    new_figure,
    to_draw,
)
from sitelake.analytics.psr.results import PsrResult

SELECTIONS = {"all": (BLUE, "o"), "equidistant": (ORANGE, "^")}
REFERENCES_SHOWN = 4
TARGETS_SHOWN, TARGETS_A_ROW = 12, 4


def psr(result: PsrResult, asked: Sequence[str]) -> Figure:
    pairs = result.pairs.filter(selection="all")
    totals = pairs.group_by(station_id="target_id").agg(pl.sum("n_events"))
    targets = to_draw(totals, asked)[: None if asked else TARGETS_SHOWN]
    n_rows = -(-len(targets) // TARGETS_A_ROW)
    figure = new_figure(10, 7 + 2 * n_rows)
    top, middle, bottom = figure.subfigures(
        3, height_ratios=(4, 2 * n_rows + 0.4, 2.8), squeeze=False
    )[:, 0]
    low, high = result.settings["band_hz"]
    left, right = top.subplots(1, 2, sharex=True, sharey=True)
    for axes, selection in zip((left, right), SELECTIONS, strict=True):
        _against_separation(axes, result, selection)
    left.set_ylabel(f"σ of log10 PSR, {low:g}–{high:g} Hz")
    left.set_ylim(bottom=0)
    left.set_xlim(left=0)

    _each_target(middle, result, sorted(targets), n_rows)

    target = targets[0]
    others = pairs.filter(target_id=target).sort("separation_km")
    others = others[
        np.unique(np.linspace(0, len(others) - 1, REFERENCES_SHOWN).round().astype(int))
    ]
    grid = bottom.subplots(1, len(others), sharex=True, sharey=True, squeeze=False)[0]
    for axes, pair in zip(grid, others.iter_rows(named=True), strict=True):
        rows = result.curves.filter(target_id=target, reference_id=pair["reference_id"])
        axes.axhline(1, color=GREY, lw=0.7)
        for selection, (colour, _) in SELECTIONS.items():
            curve(axes, rows.filter(selection=selection), "psr", "sigma_log10", color=colour)
        apart = "" if pair["separation_km"] is None else f", {pair['separation_km']:.3g} km"
        axes.set(title=f"{target} / {pair['reference_id']}{apart}", xlabel="Frequency (Hz)")
        log_axes(axes)
    grid[0].set_ylabel("PSR, geometric mean ± 1σ")
    return figure


def _each_target(figure: SubFigure, result: PsrResult, targets: list[str], n_rows: int) -> None:
    n_columns = min(len(targets), TARGETS_A_ROW)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, target in zip(grid, targets, strict=False):
        for selection, (colour, marker) in SELECTIONS.items():
            rows = result.pairs.filter(target_id=target, selection=selection)
            x, y = rows.select("separation_km", "sigma_log10").drop_nulls().to_numpy().T
            axes.scatter(x, y, 12, colour, marker=marker, alpha=0.7, lw=0)
            fits = result.distance.filter(target_id=target, selection=selection).drop_nulls(
                "pearson_r"
            )
            for intercept, slope, r in fits.select("intercept", "slope_per_km", "pearson_r").rows():
                ends = np.array([x.min(), x.max()])
                axes.plot(ends, intercept + slope * ends, color=colour, lw=1, label=f"r = {r:.2f}")
                axes.legend(fontsize=7, loc="lower right", ncols=2, handlelength=1, columnspacing=1)
        axes.set_title(target)
    for axes in grid[len(targets) :]:
        axes.remove()
    grid[0].set(xlim=(0, None), ylim=(0, None))
    figure.supxlabel("Separation from each target (km)", size=9)
    figure.supylabel("σ of log10 PSR", size=9)


def _against_separation(axes: Axes, result: PsrResult, selection: str) -> None:
    colour, marker = SELECTIONS[selection]
    pairs = result.pairs.filter(pl.col("target_id") < pl.col("reference_id"), selection=selection)
    pairs = pairs.drop_nulls(["separation_km", "sigma_log10"])
    x, many = pairs["separation_km"].to_numpy(), len(pairs) > 200
    axes.scatter(x, pairs["sigma_log10"], 8 if many else 22, colour, marker=marker, alpha=0.6, lw=0)
    axes.set(
        title=f"{selection.capitalize()} events: {len(pairs):,} pairs", xlabel="Separation (km)"
    )
    pooled = result.distance.filter(pl.col("target_id").is_null(), selection=selection)
    for fit in pooled.drop_nulls("pearson_r").iter_rows(named=True):
        ends = np.array([x.min(), x.max()])
        p_value = "" if fit["p_value"] is None else f", Mantel p = {fit['p_value']:.2g}"
        label = f"{fit['slope_per_km']:.2g} per km, r = {fit['pearson_r']:.2f}{p_value}"
        axes.plot(ends, fit["intercept"] + fit["slope_per_km"] * ends, color="black", label=label)
        axes.legend(loc="lower right")


def references(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    figure = new_figure(6.5, 4.2)
    axes = figure.subplots()
    y, label = "sigma_log10", "σ of log10 PSR"
    if not rows[y].count():
        y, label = "common_events", "Events in common"
    rows = rows.drop_nulls(["separation_km", y])
    axes.scatter(rows["separation_km"], rows[y])
    for name, *place in rows.head(8).select("reference_id", "separation_km", y).rows():
        axes.annotate(name, (place[0], place[1]), xytext=(4, 3), textcoords="offset points", size=8)
    axes.set(title=f"References for {parameters['target']}", xlabel="Separation (km)", ylabel=label)
    return figure
