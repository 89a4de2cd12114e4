"""The house style, and the pieces that the figures share."""

import io
import math
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from matplotlib import colormaps, font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.rcsetup import cycler

from sitelake.etl.warnings import STATION_MOVED
from sitelake.lake.errors import InputError, listing
from sitelake.lake.warnings import by_code

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN = COLOURS[:3]
GREY = "#777777"
MOST_PANELS = 36
Spread = str | tuple[str, str] | None
"""A column of deviations in log10, or the two columns of an interval's ends."""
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


# Chinese, Korean, Thai and Devanagari, as Linux, Windows and macOS install them.
_SYSTEM_FONTS = (
    *("Noto Sans CJK JP", "NanumGothic", "Noto Sans Thai", "Noto Sans Devanagari"),
    *("Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    "Arial Unicode MS",
)


def house_style() -> Any:
    """The user's own fonts come first. Each text keeps the list, so it holds in a later `savefig`."""
    families = dict.fromkeys([*rcParams["font.family"], *_fallback_fonts()])
    return STYLE | {"font.family": list(families)}


@cache
def _fallback_fonts() -> list[str]:
    package = find_spec("matplotlib_fontja")  # Importing it would change the user's rcParams.
    assert package and package.origin
    fonts = font_manager.fontManager
    fonts.addfont(Path(package.origin).parent / "fonts" / "ipaexg.ttf")
    installed = {font.name for font in fonts.ttflist}
    return ["IPAexGothic", *(name for name in _SYSTEM_FONTS if name in installed)]


class _NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _NotebookFigure((width, height), layout="constrained")


def mark_warnings(figure: Figure, warnings: pl.DataFrame) -> None:
    """Colour the title of each warned station's panel, and list the warnings under the figure."""
    of_station = pl.col("record_id").is_null() | (pl.col("code") == STATION_MOVED.name)
    stations = set(warnings.filter(of_station)["station_id"].drop_nulls())
    for axes in figure.get_axes():
        if stations.intersection(axes.get_title().replace(",", " ").split()[:1]):
            axes.title.set(color=ORANGE, text=f"{axes.get_title()} (!)")
    subject = pl.coalesce("station_id", "event_id", "path")
    subjects = dict(warnings.group_by("code").agg(subject.drop_nulls().unique().sort()).rows())
    lines = [
        f"(!) {code}: {listing(subjects[code], 4)}".rstrip(": ")
        for code in by_code(warnings)["code"]
    ]
    figure.supxlabel(
        "\n".join(x.removesuffix(": ") for x in lines[:4]),
        x=0.01,
        ha="left",
        color=ORANGE,
        fontsize=8,
    )


def to_draw(rows: pl.DataFrame, asked: Sequence[str], count: str = "n_events") -> list[str]:
    """The stations that were asked for, or else all those of `rows`, the best recorded first."""
    most = pl.max(count) if count in rows.columns else pl.len().alias(count)
    ranked = rows.group_by("station_id").agg(most)
    stations = ranked.sort(-pl.col(count).cast(pl.Float64), "station_id", nulls_last=True)
    if lacking := sorted(set(asked) - set(stations["station_id"])):
        raise InputError(f"this result has nothing to draw for {listing(lacking)}")
    return list(asked or stations["station_id"])


def panels(
    title: str, names: Sequence[str], x_label: str, y_label: str, strip_inches: float = 0
) -> tuple[Figure, dict[str, Axes]]:
    """A grid of panels with shared axes, one for each of the first names that a page can hold.

    Below them is room for a `strip` of other plots.
    """
    shown = sorted(names[:MOST_PANELS])
    columns = min(len(shown), max(3, math.ceil(math.sqrt(len(shown)))))
    rows = math.ceil(len(shown) / columns)
    height = max(3.8, 1.9 * rows + 0.9)
    figure = new_figure(max(9 if strip_inches else 5.5, 2.5 * columns + 0.5), height + strip_inches)
    heights = [height, strip_inches] if strip_inches else [height]
    top = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[0, 0]
    grid = top.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for i in range(len(shown), len(grid)):
        grid[i].remove()
        grid[i - columns].tick_params(labelbottom=True)
    for axes, name in zip(grid, shown, strict=False):
        axes.set_title(name)
    if len(names) > len(shown):
        title += f" ({len(shown)} of {len(names)}; choose with --plot-station)"
    top.suptitle(title)
    top.supxlabel(x_label, size=10)
    top.supylabel(y_label, size=10)
    return figure, dict(zip(shown, grid, strict=False))


def strip(figure: Figure) -> SubFigure:
    return figure.subfigs[1]


def shades(count: int) -> list[Any]:
    """Colours for an ordered series."""
    return list(colormaps["viridis"](np.linspace(0, 0.88, count)))


class _PlainLogLocator(ticker.LogLocator):
    """Ticks at 1, 2 and 5 where there is room, and at powers of ten where there is not."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        decades = math.log10(vmax / vmin) if 0 < vmin < vmax else 1
        if decades < 0.6:
            return ticker.MaxNLocator(4).tick_values(vmin, vmax)
        self.set_params(subs=(1, 2, 5) if decades < 2.35 else (1,))
        return super().tick_values(vmin, vmax)


def _plain(value: float, _position: int | None = None) -> str:
    """0.5 and 200, but 10¹⁵."""
    if value <= 0 or 1e-4 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:.1e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{'' if digits == '1.0' else f'{float(digits):g}×'}10{raised}"


def log_axes(axes: Axes, which: Literal["x", "y", "xy"] = "xy") -> None:
    for letter in which:
        axes.set(**{f"{letter}scale": "log"})
        axis = getattr(axes, f"{letter}axis")
        axis.set_major_locator(_PlainLogLocator())
        axis.set_major_formatter(ticker.FuncFormatter(_plain))
        axis.set_minor_formatter(ticker.NullFormatter())


def curve(
    axes: Axes,
    rows: pl.DataFrame,
    value: str,
    spread: Spread = None,
    over: str = "frequency_hz",
    /,
    **style: Any,
) -> None:
    """A value in a band. It breaks where rows are missing from a grid; periods are no grid."""
    rows = rows.sort(over)
    steps = np.diff(np.log(rows[over].to_numpy()))
    wide = steps > 2.5 * np.minimum(np.roll(steps, 1), np.roll(steps, -1))
    breaks = np.flatnonzero(wide & (over == "frequency_hz")) + 1

    def column(name: str) -> np.ndarray:
        return np.insert(rows[name].to_numpy().astype(float), breaks, np.nan)

    f, y = column(over), column(value)
    [line] = axes.plot(f, y, **style)
    if spread:
        if isinstance(spread, str):
            low, high = y / 10 ** column(spread), y * 10 ** column(spread)
        else:
            low, high = column(spread[0]), column(spread[1])
        # A huge interval at the edge of the band must not flatten every curve.
        limits = axes.dataLim.frozen()
        axes.fill_between(f, low, high, color=line.get_color(), alpha=0.2, lw=0)
        axes.dataLim.set(limits)
        near = np.column_stack(
            [np.tile(f, 2), np.append(np.fmax(low, y / 2), np.fmin(high, 2 * y))]
        )
        axes.update_datalim(near[np.isfinite(near).all(axis=1)])


def shared_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.subfigs[0].axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.subfigs[0].legend(list(entries.values()), list(entries), loc="outside right upper")


SOURCE_COLOURS = {"noise": BLUE, "earthquake": ORANGE}
