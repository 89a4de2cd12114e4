"""The house style, and the pieces that the figures share."""

import io
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN = COLOURS[:3]
GREY = "#777777"
MOST_PANELS = 36
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "text.parse_math": False,  # A $ in a station's name is just a $.
}


class _NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _NotebookFigure((width, height), layout="constrained")


def panels(
    title: str, names: Sequence[str], x_label: str, y_label: str
) -> tuple[Figure, dict[str, Axes]]:
    """A grid of panels with shared axes, one for each name, as far as a page can hold them."""
    shown = names[:MOST_PANELS]
    columns = min(len(shown), max(3, math.ceil(math.sqrt(len(shown)))))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(5.5, 2.5 * columns + 0.5), max(3.8, 1.9 * rows + 0.9))
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for i in range(len(shown), len(grid)):
        grid[i].remove()
        grid[i - columns].tick_params(labelbottom=True)
    for axes, name in zip(grid, shown, strict=False):
        axes.set_title(name)
    rest = f" (first {len(shown)} of {len(names)}; choose with --station)" * (
        len(names) > len(shown)
    )
    figure.suptitle(title + rest)
    figure.supxlabel(x_label, size=10)
    figure.supylabel(y_label, size=10)
    return figure, dict(zip(shown, grid, strict=False))


class _PlainLogLocator(ticker.LogLocator):
    """Ticks at 1, 2 and 5 where there is room, and at powers of ten where there is not."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        decades = math.log10(vmax / vmin) if 0 < vmin < vmax else 1
        if decades < 0.6:
            return ticker.MaxNLocator(4).tick_values(vmin, vmax)
        self.set_params(subs=(1, 2, 5) if decades < 2.35 else (1,))
        return super().tick_values(vmin, vmax)


def log_axes(axes: Axes, which: Literal["x", "y", "xy"] = "xy") -> None:
    for letter in which:
        axes.set(**{f"{letter}scale": "log"})
        axis = getattr(axes, f"{letter}axis")
        axis.set_major_locator(_PlainLogLocator())
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axis.set_minor_formatter(ticker.NullFormatter())


def curve(
    axes: Axes, rows: pl.DataFrame, value: str, spread: str | None = None, **style: Any
) -> None:
    """A value against frequency, with a band of ±`spread` in log10. It breaks where rows are missing."""
    rows = rows.sort("frequency_hz")
    f = rows["frequency_hz"].to_numpy()
    steps = np.diff(np.log(f))
    breaks = np.flatnonzero(steps > 2.5 * np.minimum(np.roll(steps, 1), np.roll(steps, -1))) + 1
    f, y = (np.insert(x.astype(float), breaks, np.nan) for x in (f, rows[value].to_numpy()))
    [line] = axes.plot(f, y, **style)
    if spread:
        factor = 10 ** np.insert(rows[spread].to_numpy().astype(float), breaks, np.nan)
        axes.fill_between(f, y / factor, y * factor, color=line.get_color(), alpha=0.2, lw=0)


def shared_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside right upper")
