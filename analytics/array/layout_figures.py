"""The panels of the array's figure that show where its stations stood, and what that resolves."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.transforms import Bbox

from sitelake.analytics.array import beams
from sitelake.analytics.figures.style import COLOURS, GREY
from sitelake.lake.errors import listing

_NAME_PT, _PANEL_PT = 7, 170
"""The size of a station's name, and the least width of the layout's panel."""


class Shape(NamedTuple):
    layouts: list[int]
    positions: np.ndarray


def draw_layouts(axes: Axes, rows: pl.DataFrame) -> None:
    parts = rows.partition_by("layout")
    for i, own in enumerate(parts):
        # Later layouts are larger rings, so that a point which several share shows them all.
        size, colour = 6 + 3 * (i % 4), COLOURS[i % len(COLOURS)]
        label = f"layout {own['layout'][0]}" if 1 < len(parts) <= len(COLOURS) else None
        axes.plot(
            *own.filter("used")["x_m", "y_m"], "o", c=colour, mfc="none", ms=size, label=label
        )
    if len(dropped := rows.filter(~pl.col("used"))):
        axes.plot(*dropped["x_m", "y_m"], "x", color="black", ms=7, label="left out")
    axes.set(title="Layout", xlabel="East (m)", ylabel="North (m)")
    corners = np.array([rows["x_m", "y_m"].min().row(0), rows["x_m", "y_m"].max().row(0)])
    (x, y), half = corners.mean(axis=0), 0.8 * np.ptp(corners, axis=0).max() or 1
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    axes.locator_params(nbins=5)
    _name_stations(axes, rows, _PANEL_PT / (2 * half))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1)


def _name_stations(axes: Axes, rows: pl.DataFrame, pt_per_m: float) -> None:
    """Each name takes a corner of its point that is free of names and points, or is left off."""
    points = rows.select("station_id", "x_m", "y_m").unique(maintain_order=True)
    places = points.drop("station_id").to_numpy() * pt_per_m
    taken = [Bbox([place - 3, place + 3]) for place in places]
    for (station, x, y), place in zip(points.rows(), places, strict=True):
        code = station.rpartition(".")[2]
        size = _NAME_PT * np.array([0.7 * len(code), 1.2])
        for side in np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)]):
            offset = side * (4 + size / 2)
            box = Bbox([place + offset - size / 2, place + offset + size / 2])
            if not box.count_overlaps(taken):
                taken.append(box)
                style: dict[str, Any] = {
                    "size": _NAME_PT,
                    "color": GREY,
                    "ha": "center",
                    "va": "center",
                }
                axes.annotate(code, (x, y), tuple(offset), textcoords="offset points", **style)
                break


def distinct_shapes(layouts: pl.DataFrame, velocity: pl.DataFrame) -> list[Shape]:
    """Of the stations in use, three or more. Those that gave most velocities come first."""
    numbers = defaultdict(list)
    for (number,), own in layouts.filter("used").group_by("layout", maintain_order=True):
        if len(points := tuple(sorted(set(own["x_m", "y_m"].rows())))) > 2:
            numbers[points].append(number)
    good = velocity.filter("within_limits")["layout"]
    shapes = (Shape(x, np.array(points)) for points, x in numbers.items())
    return sorted(shapes, key=lambda x: -good.is_in(x.layouts).sum())


def draw_response(axes: Axes, shape: Shape, named: bool) -> None:
    """With the wavenumbers between which f-k is trusted."""
    positions = shape.positions - shape.positions.mean(axis=0)
    aperture = float(np.ptp(positions, axis=0).max())
    trusted = len(positions) > 3
    least, most = beams.wavenumber_limits(positions) if trusted else (0, 4 * np.pi / aperture)
    k = np.linspace(-1.2 * most, 1.2 * most, 201)
    power = beams.response(positions, np.stack(np.meshgrid(k, k), axis=-1))
    image = axes.pcolormesh(k, k, power, cmap="viridis", vmin=0, vmax=1, rasterized=True)
    if trusted:
        for radius in (least, most / 2):
            ring = axes.add_patch(
                Circle((0, 0), radius, fill=False, color="white", ls="--", lw=0.9)
            )
        axes.legend(
            [ring], ["f-k's limits"], fontsize=8, frameon=True, facecolor="0.2", labelcolor="white"
        )
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    which = f" of layout {listing([str(x) for x in shape.layouts], 3)}"
    axes.set(
        title="Response" + which * named,
        xlabel="Wavenumber east (rad/m)",
        ylabel="Wavenumber north (rad/m)",
        aspect="equal",
    )
    axes.grid(False)
