"""Axes of latitude and longitude, with the coastline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sitelake.analytics.numerics.shores import shorelines


def map_axes(axes: Axes, west: float, east: float, south: float, north: float) -> None:
    lines = LineCollection(
        shorelines(west, east, south, north), colors="#333333", linewidths=0.5, zorder=2
    )
    axes.add_collection(lines, autolim=False)
    axes.set(
        xlim=(west, east), ylim=(south, north), xlabel="Longitude (°E)", ylabel="Latitude (°N)"
    )
    axes.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
    axes.locator_params(nbins=6)
    axes.ticklabel_format(useOffset=False)
    axes.grid(False)
