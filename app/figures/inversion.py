"""Sites, path and sources (Zhang and Matsunami, figures 2, 8 and 9), and methods against each other."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.figures.amplification import by_station
from sitelake.figures.style import BLUE, GREY, ORANGE, curve, log_axes, shades, strip
from sitelake.results import BedrockResult, CompareResult, InvertResult

SOURCES_SHOWN = 12
PAIRS_SHOWN = 4


def invert(result: InvertResult) -> Figure:
    title = f"Inversion, relative to {result.amplification['reference'][0]}: 95% intervals"
    figure = by_station(
        result.amplification, title, ("amplification_low", "amplification_high"), strip_inches=3.2
    )
    path, sources = strip(figure).subplots(1, 2)
    _path(path, result)
    _sources(sources, result)
    return figure


def bedrock(result: BedrockResult) -> Figure:
    absolute = result.amplification.filter(pl.col("method") != "bedrock_relative")
    return by_station(
        absolute, "Amplification over seismic bedrock: geometric mean ± 1σ over n events"
    )


def compare(result: CompareResult) -> Figure:
    curves = result.curves
    figure = by_station(
        curves, f"Methods compared, relative to {curves['reference'][0]}", None, strip_inches=3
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
