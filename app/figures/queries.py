"""Figures of the shipped queries: a function for each query that has one, by its name."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from sitelake.figures.style import GREY, curve, log_axes, new_figure, panels

RANKS_SHOWN = 25
MARKERS = "o^sDvP"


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


def residual_trends(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    labels = {
        "hypocentral_km": "Hypocentral distance (km)",
        "back_azimuth_deg": "Back azimuth (°)",
        "depth_km": "Depth (km)",
    }
    figure = new_figure(10, 3.4)
    for axes, (variable, label) in zip(
        figure.subplots(1, 3, sharey=True), labels.items(), strict=True
    ):
        x, mean, sigma, error = (
            rows.filter(variable=variable)[name].to_numpy()
            for name in ("centre", "mean_log10", "sigma_log10", "error_log10")
        )
        axes.axhline(0, color=GREY, lw=0.7)
        axes.fill_between(x, mean - sigma, mean + sigma, alpha=0.15, lw=0)
        axes.errorbar(x, mean, 2 * error, fmt="o", color="C0")
        axes.set_xlabel(label)
    figure.axes[0].set_ylabel("Residual (log10): ±2 errors, ±1σ")
    figure.suptitle(
        f"Residuals of {parameters['method']}, {parameters['low_hz']}–{parameters['high_hz']} Hz"
    )
    return figure


def hv_sources(rows: pl.DataFrame, _parameters: Mapping[str, Any]) -> Figure:
    figure = new_figure(5, 4.6)
    axes = figure.subplots()
    axes.scatter(rows["earthquake_f0_hz"].to_numpy(), rows["noise_f0_hz"].to_numpy())
    axes.plot([0.3, 30], [0.3, 30], color=GREY, lw=0.8)
    log_axes(axes)
    axes.set(title="H/V peak frequency", xlabel="In earthquakes (Hz)", ylabel="In noise (Hz)")
    return figure


def hv_by_class(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    figure = new_figure(6.5, 1.5 + 0.35 * len(rows))
    axes = figure.subplots()
    for i, (mean, peaks) in enumerate(rows.select("mean_f0_hz", "peaks_hz").rows()):
        axes.plot(peaks or [], [i] * len(peaks or []), "o", color="C0", mfc="none")
        axes.plot([mean] if mean else [], [i] if mean else [], "|", color="C1", ms=16, mew=2)
    axes.set_yticks(range(len(rows)), [str(x) for x in rows["class"]])
    log_axes(axes, "x")
    axes.set(
        xlabel=f"H/V peak frequency in {parameters['source']} (Hz)", ylabel=parameters["column"]
    )
    return figure


def hv_class_curves(rows: pl.DataFrame, parameters: Mapping[str, Any]) -> Figure:
    rows = rows.with_columns(pl.col("class").cast(pl.String).fill_null("unknown"))
    classes = rows["class"].unique(maintain_order=True).to_list()
    figure, grid = panels(
        f"H/V in {parameters['source']} by {parameters['column']}", classes, "Frequency (Hz)", "H/V"
    )
    for name, axes in grid.items():
        for station in rows.filter(pl.col("class") == name).partition_by("station_id"):
            curve(axes, station, "hv", color="C0", lw=0.7, alpha=0.7)
        log_axes(axes)
    return figure
