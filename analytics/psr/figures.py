"""PSR dispersion against separation, and one target's curves (Fukushima and Nagao, figures 4–6)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import BLUE, GREY, ORANGE, curve, log_axes, new_figure
from sitelake.analytics.psr.results import PsrResult

SELECTIONS = {"all": (BLUE, "o"), "equidistant": (ORANGE, "^")}
REFERENCES_SHOWN = 4


def psr(result: PsrResult, asked: Sequence[str]) -> Figure:
    figure = new_figure(10, 7)
    top, bottom = figure.subfigures(2, height_ratios=(3, 2), squeeze=False)[:, 0]
    low, high = result.settings["band_hz"]
    left, right = top.subplots(1, 2, sharex=True, sharey=True)
    for axes, selection in zip((left, right), SELECTIONS, strict=True):
        _against_separation(axes, result, selection)
    left.set_ylabel(f"σ of log10 PSR, {low:g}–{high:g} Hz")
    left.set_ylim(bottom=0)
    left.set_xlim(left=0)

    pairs = result.pairs.filter(selection="all")
    target = (
        pairs.group_by("target_id").agg(pl.sum("n_events")).sort("n_events", "target_id")[-1, 0]
    )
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
