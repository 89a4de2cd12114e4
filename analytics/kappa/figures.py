"""Kappa against distance at each station, and the line that leads to its kappa0."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import BLUE, GREY, ORANGE, panels, to_draw
from sitelake.analytics.kappa.results import KappaResult


def kappa(result: KappaResult, asked: Sequence[str]) -> Figure:
    low, high = result.settings["band_hz"]
    title = f"Kappa over {low:g}–{high:g} Hz, and κ0 with twice its error"
    figure, grid = panels(title, to_draw(result.sites, asked), "Distance (km)", "κ (s)")
    for station, axes in grid.items():
        site = result.sites.filter(station_id=station).row(0, named=True)
        r_km, values = (
            result.records.filter(station_id=station).select("r_km", "kappa_s").to_numpy().T
        )
        ends = np.array([0, r_km.max()])
        axes.axhline(0, color=GREY, lw=0.7)
        axes.plot(r_km, values, "o", color=BLUE, ms=3, alpha=0.7, mew=0)
        axes.plot(ends, site["kappa0_s"] + site["kappa_s_per_km"] * ends, color=ORANGE)
        axes.errorbar(0, site["kappa0_s"], 2 * (site["error_s"] or 0), fmt="s", color=ORANGE, ms=4)
        axes.set_title(f"{station} κ0 = {site['kappa0_s']:.3f} s")
    return figure
