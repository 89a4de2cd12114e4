"""Sites, path and sources (Zhang and Matsunami, figures 2, 8 and 9), and the residuals."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.figures.style import (
    GREY,
    curve,
    log_axes,
    new_figure,
    shades,
    strip,
)
from sitelake.analytics.inversion.results import InvertResult
from sitelake.analytics.tables import path_in_words

SOURCES_SHOWN = 12
STATIONS_MARKED = 5


def invert(result: InvertResult, asked: Sequence[str]) -> Figure:
    title = f"Inversion, relative to {result.amplification['reference'][0]}: 95% intervals"
    interval = ("amplification_low", "amplification_high")
    figure = by_station(result.amplification, asked, title, interval, strip_inches=6)
    (path, sources), (distance, time) = strip(figure).subplots(2, 2)
    (_curves if len(result.attenuation) else _q)(path, result)
    _sources(sources, result)
    _residuals(distance, time, result, asked)
    return figure


def _curves(axes: Axes, result: InvertResult) -> None:
    frequencies = result.attenuation["frequency_hz"].unique().sort()
    shown = frequencies.gather(np.linspace(0, len(frequencies) - 1, 7).astype(int)[1:-1])
    groups = result.attenuation.partition_by("path_group")
    for group, dashes in zip(groups, cycle(("-", "-.", ":"))):
        for f, colour in zip(shown, shades(len(shown)), strict=True):
            rows = group.filter(frequency_hz=f)
            label = ", ".join(filter(None, (group[0, "path_group"], f"{f:.2g} Hz")))
            axes.plot(rows["distance_km"], rows["attenuation"], dashes, color=colour, label=label)
    r = result.attenuation["distance_km"].unique().sort()
    axes.plot(r, 1 / r, "--", color=GREY, label="1/R")
    laws = "".join(f"\n{path_in_words(x)}" for x in result.q_fit.iter_rows(named=True))
    axes.set(
        title=f"Path{laws}", xlabel="Hypocentral distance (km)", ylabel="Attenuation from 1 km"
    )
    log_axes(axes)
    axes.legend(ncols=len(groups), fontsize=8)


def _q(axes: Axes, result: InvertResult) -> None:
    known = result.q.drop_nulls("q")
    axes.set(title="Path", xlabel="Frequency (Hz)", ylabel="Q")
    if known.is_empty():
        axes.text(0.5, 0.5, "Q is not resolved", ha="center", transform=axes.transAxes)
        return
    for (group,), rows in known.group_by("path_group", maintain_order=True):
        curve(axes, rows, "q", ("q_low", "q_high"), label=group or "Q, where resolved")
    f = known["frequency_hz"].unique().sort()
    for law in result.q_fit.iter_rows(named=True):
        axes.plot(
            f,
            law["q0"] * f ** law["exponent"],
            "--",
            color="black",
            lw=0.9,
            label=path_in_words(law),
        )
    if result.q_fit.is_empty():
        axes.set_title("Path: no law of Q holds")
    log_axes(axes)
    axes.set_ylim(known["q"].to_numpy().min() / 3, known["q"].to_numpy().max() * 3)
    axes.legend()


def _residuals(
    by_distance: Axes, by_time: Axes, result: InvertResult, asked: Sequence[str]
) -> None:
    """In colour are the stations that were asked for, or else those whose gain steps."""
    rows = result.record_residuals
    marked = asked or result.warnings.filter(code="gain_step")["station_id"].to_list()
    faint = min(0.6, 12 / np.sqrt(max(len(rows), 1)))
    for axes, x in ((by_distance, "distance_km"), (by_time, "origin_time")):
        axes.axhline(0, color=GREY, lw=0.7)
        axes.plot(
            rows[x],
            rows["residual_log10"],
            ".",
            color=GREY,
            ms=3,
            mew=0,
            alpha=faint,
            rasterized=True,
        )
        for station in marked[:STATIONS_MARKED]:
            own = rows.filter(station_id=station)
            axes.plot(own[x], own["residual_log10"], "o", ms=3.5, label=station)
    tenth = (10 * (pl.col("distance_km").rank("ordinal") - 1)) // pl.len()
    means = (
        rows.group_by(tenth.alias("tenth"))
        .agg(pl.mean("distance_km", "residual_log10"))
        .sort("tenth")
    )
    by_distance.plot(
        means["distance_km"], means["residual_log10"], "s-", color="black", ms=3, label="mean"
    )
    by_distance.set(
        title="Residuals, 0.5–16 Hz",
        xlabel="Distance (km)",
        ylabel="Observed less predicted (log10)",
    )
    by_distance.legend(ncols=3, fontsize=8)
    by_time.sharey(by_distance)
    by_time.set(title="The same in time")
    by_time.xaxis.set_major_formatter(ConciseDateFormatter(by_time.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]


def _sources(axes: Axes, result: InvertResult) -> None:
    spectra = result.source_spectra
    value = "moment_nm" if spectra["moment_nm"].count() else "amplitude_m_s"
    events = spectra.group_by("event_id").agg(pl.median(value)).sort(value)["event_id"]
    shown = events.gather(
        np.unique(np.linspace(0, len(events) - 1, min(SOURCES_SHOWN, len(events))).astype(int))
    )
    for event, colour in zip(shown, shades(len(shown)), strict=True):
        rows = spectra.filter(event_id=event)
        curve(axes, rows, value, color=colour)
        for moment, corner, kappa_s in (
            result.sources.filter(event_id=event)
            .select("moment_nm", "corner_hz", pl.col("kappa_s").fill_null(0))
            .drop_nulls()
            .rows()
        ):
            f = rows["frequency_hz"]
            model = moment * np.exp(-np.pi * kappa_s * f) / (1 + (f / corner) ** 2)
            axes.plot(f, model, ":", color="black", lw=0.8)
    label = "Moment rate (N m)" if value == "moment_nm" else "Acceleration at 1 km (m/s)"
    axes.set(
        title=f"{len(shown)} of {len(events)} sources, and ω² fits",
        xlabel="Frequency (Hz)",
        ylabel=label,
    )
    log_axes(axes)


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
