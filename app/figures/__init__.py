"""Figures. Matplotlib is imported only when one is drawn, and pyplot never."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sitelake.analytics.option_types import StrPath
from sitelake.lake.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def exists(name: str) -> bool:
    module, function = name.split(".")
    return hasattr(import_module(f"{__name__}.{module}"), function)


def draw(
    name: str, path: StrPath | None, *subjects: Any, warnings: "pl.DataFrame | None" = None
) -> "Figure":
    """Call `module.function` of this package in the house style, and save its figure if asked."""
    import matplotlib

    from sitelake.figures.style import house_style, mark_warnings

    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} should end in {', '.join(SUFFIXES)}")
    module, function = name.split(".")
    with matplotlib.rc_context(house_style()):
        figure: Figure = getattr(import_module(f"{__name__}.{module}"), function)(*subjects)
        if warnings is not None and len(warnings):
            mark_warnings(figure, warnings)
        if path is not None:
            figure.savefig(path)
    return figure
