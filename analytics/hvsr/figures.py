"""H/V curves by station, and peaks by source and by class of site."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import (
    GREY,
    SOURCE_COLOURS,
    curve,
    log_axes,
    new_figure,
    panels,
    shared_legend,
    strip,
    to_draw,
)
from sitelake.analytics.hvsr.geopsy import MEASUREMENT
from sitelake.analytics.hvsr.results import HvsrResult
from sitelake.analytics.hvsr.sheets import WELL_SEEN, mark_peaks, sheets

AZIMUTH_PANELS = 3
MOST_SHEETS, MOST_ASKED_SHEETS = 3, 8


def hvsr(result: HvsrResult, asked: Sequence[str]) -> Figure:
    """A few measurements are each drawn in full, and more as a panel for each station."""
    stations = to_draw(result.peaks, asked, "n_windows")
    drawn = pl.col("station_id").is_in(stations)
    turned = result.azimuths.filter(drawn).partition_by(MEASUREMENT)[:AZIMUTH_PANELS]
    peaks = result.peaks.filter(drawn)
    if len(peaks) <= (MOST_ASKED_SHEETS if asked else MOST_SHEETS):
        figure = sheets(result, peaks, 3 * bool(turned))
    else:
        figure = _overview(result, stations, 3 * bool(turned))
    _by_azimuth(figure, turned)
    return figure


def _overview(result: HvsrResult, stations: Sequence[str], strip_inches: float) -> Figure:
    title = "H/V: geometric mean ± 1σ; a hollow peak is not a clear one"
    figure, grid = panels(title, stations, "Frequency (Hz)", "H/V", strip_inches)
    curves = result.curves.partition_by(MEASUREMENT, as_dict=True)
    for station, axes in grid.items():
        axes.axhline(1, color=GREY, lw=0.7)
        peaks = result.peaks.filter(station_id=station)
        for peak in peaks.iter_rows(named=True):
            rows, colour = (
                curves[tuple(peak[x] for x in MEASUREMENT)].filter(WELL_SEEN),
                SOURCE_COLOURS[peak["source"]],
            )
            curve(
                axes,
                rows,
                "hv",
                "sigma_log10" if len(peaks) < 4 else None,
                color=colour,
                label=peak["source"],
            )
        mark_peaks(axes, result.all_peaks.filter(station_id=station))
        found = ", ".join(f"{x:.3g}" for x in peaks["f0_hz"].drop_nulls()[:3])
        axes.set_title(f"{station}, {found} Hz" if found else f"{station}, no clear peak")
        log_axes(axes)
    shared_legend(figure)
    return figure


def _by_azimuth(figure: Figure, turned: Sequence[pl.DataFrame]) -> None:
    for i, rows in enumerate(turned):
        axes = strip(figure).add_subplot(1, len(turned), i + 1)
        table = (
            rows.sort("azimuth_deg")
            .pivot("azimuth_deg", index="frequency_hz", values="hv")
            .sort("frequency_hz")
        )
        azimuths = np.array(table.columns[1:], float)
        values = table.select(pl.exclude("frequency_hz")).to_numpy().T
        mesh = axes.pcolormesh(table["frequency_hz"], azimuths, values, rasterized=True)
        log_axes(axes, "x")
        axes.set(
            title=f"{rows[0, 'station_id']}, {rows[0, 'source']}",
            xlabel="Frequency (Hz)",
            ylabel="Azimuth (°)",
        )
        strip(figure).colorbar(mesh, label="H/V")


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
