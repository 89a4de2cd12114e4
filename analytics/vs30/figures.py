"""The curve with its fits, the profiles, and their Vs30."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.declaration import HZ
from sitelake.analytics.figures.style import BLUE, GREY, ORANGE, log_axes, new_figure
from sitelake.analytics.vs30.ensemble import DEPTH_M
from sitelake.analytics.vs30.results import Vs30Result
from sitelake.lake.errors import InputError


def vs30(result: Vs30Result, asked: Sequence[str]) -> Figure:
    if asked:
        raise InputError("vs30 is of one site, so there is no station to choose")
    site, figure = result.site.row(0, named=True), new_figure(10, 6)
    axes = figure.subplot_mosaic("cp;cp;hp", width_ratios=(1.3, 1))
    figure.suptitle(result.summary())
    _curve(axes["c"], result.curve)
    _profiles(axes["p"], result.profiles, site)
    values = result.profiles.unique("profile")["vs30_m_s"]
    axes["h"].axvspan(
        site["vs30_low_m_s"], site["vs30_high_m_s"], color=ORANGE, alpha=0.15, lw=0, label="Range"
    )
    axes["h"].hist(values, 15, color=BLUE)
    axes["h"].axvline(site["vs30_m_s"], color=ORANGE, label="Median")
    axes["h"].set(xlabel="Vs30 (m/s)", ylabel="Profiles")
    axes["h"].locator_params(integer=True)
    axes["h"].legend()
    return figure


def _curve(axes: Axes, rows: pl.DataFrame) -> None:
    f = rows["frequency_hz"]
    axes.fill_between(
        f, rows["fitted_low_m_s"], rows["fitted_high_m_s"], color=BLUE, alpha=0.2, lw=0
    )
    axes.plot(f, rows["fitted_m_s"], color=BLUE, label="Fitted")
    axes.errorbar(
        f, rows["velocity_m_s"], rows["sigma_m_s"], fmt="ko", ms=3, lw=0.8, label="Measured"
    )
    log_axes(axes, "x")
    axes.set(xlabel=HZ, ylabel="Rayleigh phase velocity (m/s)")
    axes.legend()


def _profiles(axes: Axes, layers: pl.DataFrame, site: dict[str, Any]) -> None:
    deepest = max(1.2 * DEPTH_M, min(site["depth_m"], 3 * DEPTH_M))
    depths = np.linspace(0, min(site["depth_m"], deepest), 300)
    profiles = [
        x["vs_m_s"].to_numpy()[np.searchsorted(x["top_m"], depths, "right") - 1]
        for x in layers.partition_by("profile")
    ]
    axes.plot(np.transpose(profiles), depths, color=BLUE, alpha=0.2, lw=0.8)
    axes.plot(np.median(profiles, axis=0), depths, color="black", label="Median")
    axes.axhline(DEPTH_M, color=ORANGE, ls="--", lw=1, label=f"{DEPTH_M:g} m")
    axes.axhspan(0, site["top_m"], color=GREY, alpha=0.15, lw=0, label="Only averaged")
    if site["depth_m"] < deepest:
        axes.axhspan(site["depth_m"], deepest, color=GREY, alpha=0.4, lw=0, label="Not reached")
    fastest = 1.2 * np.quantile(profiles, 0.9, axis=0).max()
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", xlim=(0, fastest), ylim=(deepest, 0))
    axes.legend(loc="lower left")
