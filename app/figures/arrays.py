"""Vertical and horizontal arrays (Lu, Yamazaki and Katayama, figures 3, 5, 6, 8, 13, 15 and 16)."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.figures.hv import SOURCE_COLOURS
from sitelake.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    curve,
    log_axes,
    new_figure,
    panels,
    shades,
    shared_legend,
    strip,
)
from sitelake.results import ArrayResult, BoreholeResult

ESTIMATES = (
    ("amplitude_ratio", "h"),
    ("ensemble", "rotary"),
    ("smoothed", "rotary"),
    ("two_step", "rotary"),
)


def borehole(result: BoreholeResult) -> Figure:
    name = pl.format("{} {} / {}", "station_id", "sensor", "base_sensor").alias("name")
    functions = result.transfer_functions.filter(pl.col("frequency_hz") > 0).with_columns(name)
    names = functions["name"].unique(maintain_order=True).to_list()
    figure, grid = panels("Transfer functions, horizontal", names, "Frequency (Hz)", "Gain", 2.8)
    for pair, axes in grid.items():
        rows = functions.filter(name=pair)
        if rows.filter(component="h").is_empty():
            rows = rows.filter(component=rows["component"].min())
            axes.set_title(f"{pair} ({rows[0, 'component']})")
        for i, (estimator, component) in enumerate(ESTIMATES):
            wanted = rows.filter(
                pl.col("component").is_in([component]) | (pl.col("component").n_unique() == 1),
                estimator=estimator,
            )
            curve(axes, wanted, "gain", label=estimator, color=f"C{i}", lw=1)
        if len(theory := rows.filter(estimator="theory")):
            curve(axes, theory, "gain", label="theory", color="black", lw=0.8, ls="--")
        log_axes(axes)
    shared_legend(figure)

    phase, coherence, depths, motion = strip(figure).subplots(1, 4)
    first = functions.filter(name=names[0], estimator="two_step")
    first = first.filter(
        component="rotary" if "rotary" in first["component"] else first["component"].min()
    )
    phase.plot(first["frequency_hz"], np.degrees(first["phase_rad"]), ".", ms=2)
    phase.set(
        title=names[0], xlabel="Frequency (Hz)", ylabel="Phase (°)", yticks=range(-180, 181, 90)
    )
    curve(coherence, first, "coherence")
    coherence.set(title=names[0], xlabel="Frequency (Hz)", ylabel="Coherence", ylim=(0, 1.02))
    _peak_ratios(depths, result.peak_ratios.filter(component="h").drop_nulls("base_depth_m"))
    ratios = result.motion_ratios.with_columns(name)
    if ratios.is_empty():
        motion.set_axis_off()
        motion.text(
            0.5,
            0.5,
            "No pair has both\nweak and strong motion",
            ha="center",
            va="center",
            color=GREY,
        )
    else:
        for strength, colour in (("weak", BLUE), ("strong", ORANGE)):
            curve(
                motion,
                ratios.filter(name=ratios[0, "name"], motion=strength),
                "gain",
                color=colour,
                label=strength,
            )
        motion.set(title=ratios[0, "name"], xlabel="Frequency (Hz)", ylabel="Amplitude ratio")
        log_axes(motion)
        motion.legend()
    return figure


def _peak_ratios(axes: Axes, ratios: pl.DataFrame) -> None:
    for rows in ratios.partition_by("station_id")[:36]:
        means = rows.group_by("depth_m").agg(pl.col("ratio").log().mean().exp()).sort("depth_m")
        axes.plot(
            [*means["ratio"], 1],
            [*means["depth_m"], rows[0, "base_depth_m"]],
            "o-",
            color=BLUE,
            ms=3,
            lw=0.8,
        )
        axes.plot(rows["ratio"], rows["depth_m"], "|", color=GREY, zorder=1)
    axes.invert_yaxis()
    axes.set(title="Horizontal peaks", xlabel="Ratio to the base", ylabel="Depth (m)")


def array(result: ArrayResult) -> Figure:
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
