"""A measurement drawn in full: its windows, its components' spectra and the criteria."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    SOURCE_COLOURS,
    curve,
    log_axes,
    new_figure,
)
from sitelake.analytics.hvsr.geopsy import MEASUREMENT
from sitelake.analytics.hvsr.results import HvsrResult

ROW_INCHES = 3.7
CRITERIA = {
    "reliable_1": "f0 > 10 / lw",
    "reliable_2": "lw · nw · f0 > 200",
    "reliable_3": "σA small from f0/2 to 2 f0",
    "clear_1": "under A0/2 below f0",
    "clear_2": "under A0/2 above f0",
    "clear_3": "A0 > 2",
    "clear_4": "±σ curves peak within 5%",
    "clear_5": "σf < ε · f0",
    "clear_6": "σA(f0) < θ",
}
EARTHQUAKE_CRITERIA = {
    "reliable": "three events or more at f0",
    "clear_1": CRITERIA["clear_1"],
    "clear_2": CRITERIA["clear_2"],
    "clear": "so too by the 90% interval",
}
WELL_SEEN = 2 * pl.col("n_windows") >= pl.col("n_windows").max()
"""Elsewhere a mean is of a few events, and is neither searched nor drawn."""
Peak = Mapping[str, Any]


def sheets(result: HvsrResult, peaks: pl.DataFrame, strip_inches: float) -> Figure:
    """A row of panels for each row of `peaks`, over room for a `strip`."""
    heights = [ROW_INCHES * len(peaks), *([strip_inches] if strip_inches else [])]
    figure = new_figure(12.5, sum(heights) + 0.3)
    top = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[0, 0]
    grid = top.subplots(len(peaks), 3, width_ratios=[5, 4, 2.7], squeeze=False)
    windows = result._window_curves(peaks["station_id"])
    for (ratio, spectra, text), peak in zip(grid, peaks.to_dicts(), strict=True):
        its = pl.all_horizontal(pl.col(x).eq_missing(peak[x]) for x in MEASUREMENT)
        rows, all_peaks = result.curves.filter(its), result.all_peaks.filter(its)
        own = None
        if windows is None:
            ratio.text(
                0.02, 0.02, "The windows' spectra are not in the lake.", transform=ratio.transAxes
            )
        else:
            same = pl.col("measurement_id").eq_missing(peak["record_id"])
            own = windows.filter(same, station_id=peak["station_id"])
            _windows(ratio, own)
        _ratio(ratio, rows.filter(WELL_SEEN), peak)
        mark_peaks(ratio, all_peaks)
        _spectra(spectra, _levelled(rows, own), peak)
        _criteria(text, peak, all_peaks)
    return figure


def mark_peaks(axes: Axes, peaks: pl.DataFrame) -> None:
    for f0, a0, source, verdict in peaks.select("f0_hz", "amplitude", "source", "verdict").rows():
        face = SOURCE_COLOURS[source] if verdict == "clear peak" else "white"
        axes.plot(f0, a0, "o", color=SOURCE_COLOURS[source], mfc=face, ms=5)


def _windows(axes: Axes, rows: pl.DataFrame) -> None:
    rejected = pl.col("rejected_by").is_not_null()
    for label, part, colour in (("kept", ~rejected, GREY), ("rejected", rejected, COLOURS[3])):
        each = rows.filter(part).partition_by("record_id", "window_index")
        if curves := [x.select("frequency_hz", "hv").to_numpy() for x in each]:
            alpha = float(np.clip(2.2 / np.sqrt(len(curves)), 0.08, 0.8))
            lines = LineCollection(
                curves, colors=colour, lw=0.5, alpha=alpha, label=f"{len(curves)} {label}"
            )
            lines.set(rasterized=True, zorder=1)
            axes.add_collection(lines, autolim=False)


def _ratio(axes: Axes, rows: pl.DataFrame, peak: Peak) -> None:
    colour = SOURCE_COLOURS[peak["source"]]
    curve(axes, rows, "hv", "sigma_log10", color=colour, lw=2, label="mean ± σ")
    for name, dashes in (("ns", "--"), ("ew", ":")):
        if rows[f"hv_{name}"].count():
            curve(axes, rows, f"hv_{name}", color="black", lw=0.8, ls=dashes, label=name.upper())
    if peak["f0_hz"] and (limits := _scatter_hz(peak)):
        axes.axvspan(*limits, color=COLOURS[4], alpha=0.25, lw=0, zorder=0, label="windows' f0 ± σ")
    if peak["f0_hz"]:
        axes.axvline(peak["f0_hz"], color=colour, lw=0.8)
    axes.axhline(1, color=GREY, lw=0.7)
    log_axes(axes)
    low, high = axes.get_ylim()
    when = peak["record_id"].partition("/")[0] if peak["record_id"] else "earthquakes"
    axes.set(
        title=f"{peak['station_id']}, {peak['sensor']}, {when}",
        xlabel="Frequency (Hz)",
        ylabel="H/V",
        ylim=(low / 1.3, high * 2),
    )
    axes.legend(fontsize=7.5, ncols=3, loc="upper right")


def _levelled(rows: pl.DataFrame, windows: pl.DataFrame | None) -> pl.DataFrame:
    """The curve's rows, with an `amp_ud` that does not jump where a weak event ceases to be usable.

    It follows the windows' mean slope outwards from where most are usable, as far as half of them
    are. Without the windows, only the best covered frequencies are left.
    """
    n, f = pl.col("n_windows"), pl.col("frequency_hz").cast(pl.Float32)
    if windows is None or windows.is_empty():
        return rows.filter(n == n.max())
    rise, window = pl.col("amp_ud").log().diff(), ["record_id", "window_index"]
    rows = rows.sort("frequency_hz").with_row_index("i").with_columns(key=f)
    slopes = (
        windows.filter(pl.col("rejected_by").is_null())
        .join(rows.select("i", "key"), left_on=f, right_on="key")
        .sort("i")
        .select("i", slope=pl.when(pl.col("i").diff() == 1).then(rise).over(window))
        .group_by("i")
        .mean()
    )
    shape = pl.col("slope").fill_null(rise).fill_null(0).cum_sum().exp()
    return (
        rows.join(slopes, on="i", how="left", maintain_order="left")
        .with_columns(amp_ud=shape * (pl.col("amp_ud") / shape).get(n.arg_max()))
        .filter(WELL_SEEN)
    )


def _spectra(axes: Axes, rows: pl.DataFrame, peak: Peak) -> None:
    for label, ratio, colour in (("NS", "hv_ns", BLUE), ("EW", "hv_ew", ORANGE)):
        if rows[ratio].count():
            curve(
                axes,
                rows.with_columns(pl.col(ratio) * pl.col("amp_ud")),
                ratio,
                color=colour,
                label=label,
            )
    if not rows["hv_ns"].count():
        curve(axes, rows.with_columns(pl.col("hv") * pl.col("amp_ud")), "hv", color=BLUE, label="H")
    curve(axes, rows, "amp_ud", color=GREEN, label="UD")
    for i, line in enumerate(peak["machine_lines_hz"] or ()):
        axes.axvline(line, color=GREY, lw=0.8, ls=":", label=None if i else "machine line")
    log_axes(axes)
    axes.set(title="Mean spectra", xlabel="Frequency (Hz)", ylabel="Fourier amplitude")
    axes.legend(fontsize=7.5)


def _criteria(axes: Axes, peak: Peak, all_peaks: pl.DataFrame) -> None:
    lines = []
    if peak["f0_hz"]:
        lines.append(f"f0 = {peak['f0_hz']:.3g} Hz, A0 = {peak['amplitude']:.3g}")
        if limits := _scatter_hz(peak):
            lines.append(f"windows' f0 ± σ: {limits[0]:.3g} to {limits[1]:.3g} Hz")
        criteria = CRITERIA if peak["source"] == "noise" else EARTHQUAKE_CRITERIA
        lines += ["", *(f"{'✓' if peak[x] else '✗'}  {text}" for x, text in criteria.items()), ""]
    others = all_peaks.filter(pl.col("f0_hz").ne_missing(peak["f0_hz"]))
    lines += [f"also {f:.3g} Hz: {x}" for f, x in others.select("f0_hz", "verdict")[:4].rows()]
    if peak["fundamental_hz"]:
        lines.append(f"fundamental: {peak['fundamental_hz']:.3g} Hz")
    if peak["bedrock_depth_m"]:
        lines.append(f"depth to bedrock: {peak['bedrock_depth_m']:,.0f} m")
    axes.set_title(peak["verdict"].capitalize(), loc="left")
    axes.text(0, 0.98, "\n".join(lines), va="top", linespacing=1.35, transform=axes.transAxes)
    axes.set_axis_off()


def _scatter_hz(peak: Peak) -> tuple[float, float] | None:
    if peak["f0_sigma_log10"] is None:
        return None
    factor = 10 ** peak["f0_sigma_log10"]
    return peak["f0_mean_hz"] / factor, peak["f0_mean_hz"] * factor
