"""A vertical array (Lu, Yamazaki and Katayama, figures 3, 5, 6 and 8)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.borehole.results import BoreholeResult
from sitelake.analytics.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    curve,
    log_axes,
    panels,
    shared_legend,
    strip,
)

ESTIMATES = (
    ("amplitude_ratio", "h"),
    ("ensemble", "rotary"),
    ("smoothed", "rotary"),
    ("two_step", "rotary"),
)


def borehole(result: BoreholeResult, asked: Sequence[str]) -> Figure:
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
