"""A horizontal array (Lu, Yamazaki and Katayama, figures 1 and 13 to 16)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.array.layout_figures import distinct_shapes, draw_layouts, draw_response
from sitelake.analytics.array.results import ArrayResult
from sitelake.analytics.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SOURCE_COLOURS,
    curve,
    log_axes,
    new_figure,
    shades,
    to_draw,
)

_METHOD_COLOURS = {"fk": BLUE, "love_fk": BLUE, "tripartite": ORANGE, "spac": GREEN}
_FASTEST_M_S = 4000
_MOST_RESPONSES = 4


def array(result: ArrayResult, asked: Sequence[str]) -> Figure:
    """The stations that are `asked` for are those of the coherence and the power."""
    to_draw(result.power, asked)
    velocity, layouts = result.velocity, result.layouts
    source = "earthquake" if set(velocity["source"].drop_nulls()) == {"earthquake"} else "noise"
    if source in layouts["source"]:
        layouts = layouts.filter(source=source)
    shapes = distinct_shapes(layouts, result.layout_velocity)[:_MOST_RESPONSES]
    n_rows = 2 + (len(shapes) > 1)
    figure = new_figure(13, 3.75 * n_rows)
    (speed, direction, layout, coherence, power, *responses) = figure.subplots(
        n_rows, 3, width_ratios=[5, 4, 3.6]
    ).flat
    _density(speed, result, source)
    _velocities(speed, direction, result, source)
    _coherence(coherence, result.coherence, asked)
    _power(power, result.power, asked)
    for axes in (speed, direction, coherence, power):
        log_axes(axes, "x")
        axes.set(xlabel="Frequency (Hz)", xlim=result.settings["band_hz"])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, frameon=True, edgecolor="none", loc="best")
    if len(layouts):
        draw_layouts(layout, layouts)
    else:  # A result of format 1 has none.
        layout.remove()
    for axes, shape in zip(responses, shapes, strict=False):
        draw_response(axes, shape, named=layouts["layout"].n_unique() > 1)
    for axes in responses[len(shapes) :]:
        axes.remove()
    return figure


def _density(axes: Axes, result: ArrayResult, source: str) -> None:
    """Each frequency's share of picks at each velocity: the beam's, or else the triangle's."""
    picks = result.windows.filter(pl.col("event_id").is_null() == (source == "noise"))
    if len(beamed := picks.filter(pl.col("method") != "tripartite")):
        picks = beamed
    f = picks["frequency_hz"].unique().sort().to_numpy()
    if len(f) < 2:
        return
    half = np.exp(np.diff(np.log(f)).min() / 2)
    across = np.geomspace(
        f[0] / half, f[-1] * half, round(np.log(f[-1] / f[0]) / np.log(half) / 2) + 2
    )
    upward = np.geomspace(0.8 * result.settings["min_velocity_m_s"], _FASTEST_M_S, 90)
    counts = np.histogram2d(picks["frequency_hz"], picks["velocity_m_s"], [across, upward])[0]
    totals = np.histogram(picks["frequency_hz"], across)[0].clip(1)
    shares = np.ma.masked_equal(counts / totals[:, None], 0)
    axes.pcolormesh(
        across, upward, shares.T, cmap="Greys", vmin=0, vmax=0.4, alpha=0.8, rasterized=True
    )


def _velocities(speed: Axes, direction: Axes, result: ArrayResult, source: str) -> None:
    band = np.array(result.settings["band_hz"])
    for method, shortest, longest in result.limits.drop("stations").rows():
        rows = result.velocity.filter(method=method, source=source)
        good, colour = rows.filter("within_limits"), _METHOD_COLOURS[method]
        speed.plot(
            *rows["frequency_hz", "velocity_m_s"], "o", c=colour, mfc="none", ms=3, alpha=0.5
        )
        speed.plot(*good["frequency_hz", "velocity_m_s"], "o", c=colour, ms=4, label=method)
        spread = good.drop_nulls("velocity_low_m_s")
        f, low, high = spread["frequency_hz", "velocity_low_m_s", "velocity_high_m_s"]
        speed.vlines(f, low, high, colour, lw=0.8)
        speed.plot(band, np.outer(band, [shortest, longest]), ":", color=colour, lw=0.8)
        direction.plot(*good["frequency_hz", "back_azimuth_deg"], "o", color=colour, ms=4)
    if len(result.limits):
        speed.plot([], [], ":", color=GREY, label="each one's wavelength limits")
    if len(theory := result.velocity.filter(method="rayleigh_theory")):
        curve(speed, theory, "velocity_m_s", color="black", label="Rayleigh, from the profile")
    log_axes(speed)
    speed.set(
        title=f"Velocity in {source} over its picks; hollow outside the limits",
        ylim=(0.8 * result.settings["min_velocity_m_s"], _FASTEST_M_S),
        ylabel="Apparent velocity (m/s)",
    )
    direction.set(
        title="Direction, within the limits",
        ylabel="Back azimuth (°)",
        ylim=(0, 360),
        yticks=range(0, 361, 90),
    )


def _coherence(axes: Axes, rows: pl.DataFrame, asked: Sequence[str]) -> None:
    """Between the stations asked for, or failing that between them and the others."""
    named = [pl.col(x).is_in(list(asked)) for x in ("station_a", "station_b")]
    if asked:
        among = rows.filter(pl.all_horizontal(named))
        rows = among if len(among) else rows.filter(pl.any_horizontal(named))
    rows = rows.with_columns(pl.col("separation_m").round(1))
    apart = rows["separation_m"].unique().sort()
    shown = apart.gather(np.unique(np.linspace(0, len(apart) - 1, min(4, len(apart))).astype(int)))
    for metres, colour in zip(shown, shades(len(shown)), strict=True):
        for (kind,), own in rows.filter(separation_m=metres).group_by(
            "source", maintain_order=True
        ):
            means = own.group_by("frequency_hz").agg(pl.mean("coherence"))
            style = "-" if kind == "noise" else "--"
            curve(axes, means, "coherence", color=colour, ls=style, label=f"{metres:g} m, {kind}")
    axes.set(title="Coherence", ylabel="Coherence", ylim=(0, 1.02))


def _power(axes: Axes, rows: pl.DataFrame, asked: Sequence[str]) -> None:
    """Each station's, under the mean; or each earthquake's and the noise's at the stations asked for."""
    if asked:
        rows = rows.filter(pl.col("station_id").is_in(list(asked)))
    mean = (10 ** pl.col("by_area").log10().mean()).alias("by_area")
    for (kind,), own in rows.group_by("source", maintain_order=True):
        colour = SOURCE_COLOURS[kind]
        for one in own.partition_by("station_id", *(["event_id"] if asked else [])):
            curve(
                axes,
                one.group_by("frequency_hz").agg(mean),
                "by_area",
                color=colour,
                lw=0.5,
                alpha=0.4,
            )
        curve(
            axes, own.group_by("frequency_hz").agg(mean), "by_area", color=colour, lw=2, label=kind
        )
    each = "recording" if asked else "station"
    axes.set(title=f"Power of each {each}, and the mean", ylabel="Power over its area (1/Hz)")
    log_axes(axes)
