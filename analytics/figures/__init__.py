"""Figures. Matplotlib is imported only when one is drawn, and pyplot never."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sitelake.analytics.options import StrPath
from sitelake.lake.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def draw(
    function: Callable[..., "Figure"],
    path: StrPath | None,
    *subjects: Any,
    warnings: "pl.DataFrame | None" = None,
) -> "Figure":
    """Call a figure's function in the house style, and save the figure if asked."""
    import matplotlib

    from sitelake.analytics.figures.style import house_style, mark_warnings

    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} should end in {', '.join(SUFFIXES)}")
    with matplotlib.rc_context(house_style()):
        figure = function(*subjects)
        if warnings is not None and len(warnings):
            mark_warnings(figure, warnings)
        if path is not None:
            figure.savefig(path)
    return figure
