"""Sites, path and sources (Zhang and Matsunami, figures 2, 8 and 9), and the residuals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.figures.amplification import by_station
from sitelake.analytics.figures.style import (
    GREY,
    ORANGE,
    curve,
    log_axes,
    new_figure,
    shades,
    strip,
)
from sitelake.analytics.inversion.results import InvertResult

SOURCES_SHOWN = 12


def invert(result: InvertResult, asked: Sequence[str]) -> Figure:
    title = f"Inversion, relative to {result.amplification['reference'][0]}: 95% intervals"
    figure = by_station(
        result.amplification,
        asked,
        title,
        ("amplification_low", "amplification_high"),
        strip_inches=3.2,
    )
    path, sources = strip(figure).subplots(1, 2)
    _path(path, result)
    _sources(sources, result)
    return figure


def _path(axes: Axes, result: InvertResult) -> None:
    if len(result.attenuation):
        frequencies = result.attenuation["frequency_hz"].unique().sort()
        shown = frequencies.gather(np.linspace(0, len(frequencies) - 1, 7).astype(int)[1:-1])
        for f, colour in zip(shown, shades(len(shown)), strict=True):
            rows = result.attenuation.filter(frequency_hz=f)
            axes.plot(rows["distance_km"], rows["attenuation"], color=colour, label=f"{f:.2g} Hz")
        r = result.attenuation["distance_km"].unique().sort()
        axes.plot(r, 1 / r, "--", color=GREY, label="1/R")
        axes.set(title="Path", xlabel="Hypocentral distance (km)", ylabel="Attenuation from 1 km")
    else:
        known = result.q.drop_nulls("q")
        axes.set(title="Path", xlabel="Frequency (Hz)", ylabel="Q")
        if known.is_empty():
            axes.text(0.5, 0.5, "Q is not resolved", ha="center", transform=axes.transAxes)
            return
        curve(axes, known, "q", ("q_low", "q_high"), label="Q, where resolved")
        for q0, exponent in result.q_fit.select("q0", "exponent").rows():
            f = known["frequency_hz"]
            axes.plot(f, q0 * f**exponent, "--", color=ORANGE, label=f"{q0:.0f} f^{exponent:.2f}")
        axes.set_ylim(known["q"].to_numpy().min() / 3, known["q"].to_numpy().max() * 3)
    log_axes(axes)
    axes.legend()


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
        for moment, corner in (
            result.sources.filter(event_id=event)
            .select("moment_nm", "corner_hz")
            .drop_nulls()
            .rows()
        ):
            f = rows["frequency_hz"]
            axes.plot(f, moment / (1 + (f / corner) ** 2), ":", color="black", lw=0.8)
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
