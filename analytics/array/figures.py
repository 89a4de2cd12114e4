"""A horizontal array (Lu, Yamazaki and Katayama, figures 13, 15 and 16)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.array.results import ArrayResult
from sitelake.analytics.figures.style import (
    SOURCE_COLOURS,
    curve,
    log_axes,
    new_figure,
    shades,
)


def array(result: ArrayResult, asked: Sequence[str]) -> Figure:
    figure = new_figure(10, 7.5)
    (speed, direction), (coherence, power) = figure.subplots(2, 2)
    velocity = result.velocity
    source = "noise" if "noise" in velocity["source"] else "earthquake"
    for i, (method, shortest, longest) in enumerate(result.limits.drop("stations").rows()):
        rows, colour = velocity.filter(method=method, source=source), f"C{1 - i}"
        good = rows.filter("within_limits")
        speed.plot(
            rows["frequency_hz"],
            rows["velocity_m_s"],
            "o",
            color=colour,
            mfc="none",
            ms=3,
            alpha=0.5,
        )
        speed.plot(
            good["frequency_hz"], good["velocity_m_s"], "o", color=colour, ms=4, label=method
        )
        quartiles = good.drop_nulls("velocity_low_m_s")
        speed.vlines(
            quartiles["frequency_hz"],
            quartiles["velocity_low_m_s"],
            quartiles["velocity_high_m_s"],
            colour,
            lw=0.8,
        )
        direction.plot(good["frequency_hz"], good["back_azimuth_deg"], "o", color=colour, ms=4)
        f = np.array(result.settings["band_hz"])
        speed.plot(f, np.outer(f, [shortest, longest]), ":", color=colour, lw=0.8)
    if len(theory := velocity.filter(method="rayleigh_theory")):
        curve(speed, theory, "velocity_m_s", color="black", label="Rayleigh, from the profile")
    log_axes(speed)
    speed.set(
        ylim=(0.8 * result.settings["min_velocity_m_s"], 4000), ylabel="Apparent velocity (m/s)"
    )
    speed.set_title(f"Velocity in {source}; hollow outside the array's limits (dotted)")
    speed.legend()
    direction.set(
        title="Direction, within the limits",
        ylabel="Back azimuth (°)",
        ylim=(0, 360),
        yticks=range(0, 361, 90),
    )

    apart = result.coherence["separation_m"].round(1).unique().sort()
    shown = (
        apart.gather(np.unique(np.linspace(0, len(apart) - 1, 4).astype(int)))
        if len(apart)
        else apart
    )
    for metres, colour in zip(shown, shades(len(shown)), strict=True):
        for (kind,), rows in result.coherence.filter(
            pl.col("separation_m").round(1) == metres
        ).group_by("source", maintain_order=True):
            means = rows.group_by("frequency_hz").agg(pl.mean("coherence"))
            curve(
                coherence,
                means,
                "coherence",
                color=colour,
                ls="-" if kind == "noise" else "--",
                label=f"{metres:g} m, {kind}",
            )
    coherence.set(title="Coherence", ylabel="Coherence", ylim=(0, 1.02))
    for (kind,), rows in result.power.group_by("source", maintain_order=True):
        logs = pl.col("by_area").log10()
        means = rows.group_by("frequency_hz").agg(by_area=10 ** logs.mean(), sigma=logs.std())
        curve(power, means, "by_area", "sigma", color=SOURCE_COLOURS[kind], label=kind)
    power.set(title="Power, mean ± 1σ over stations", ylabel="Power over its area (1/Hz)")
    log_axes(power)
    for axes in (coherence, power):
        if axes.lines:
            axes.legend()
    for axes in figure.axes:
        log_axes(axes, "x")
        axes.set(xlabel="Frequency (Hz)", xlim=result.settings["band_hz"])
    return figure
