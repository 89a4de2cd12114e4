"""The scripts and styles that the report and the explorer share. The libraries' come from their packages."""

from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

_OURS = ("dom", "plots", "table", "blocks", "map", "overview", "page")


def _of_package(package: str, path: str) -> str:
    return Path(str(distribution(package).locate_file(path))).read_text("utf-8")


def _leaflet(name: str) -> str:
    text = _of_package("xstatic-leaflet", f"xstatic/pkg/leaflet/data/{name}")
    return text.partition("//# sourceMappingURL")[0]


def own(name: str, package: str = "sitelake.report") -> str:
    return (files(package) / name).read_text("utf-8")


def plotly() -> str:
    return _of_package("plotly", "plotly/package_data/plotly.min.js")


def style() -> str:
    return _leaflet("leaflet.css") + own("style.css")


def script() -> str:
    return "\n".join([_leaflet("leaflet.js"), *(own(f"{x}.js") for x in _OURS)])


def filled(template: str, parts: dict[str, str]) -> str:
    """Each @@NAME@@ is replaced once, so that no part is searched for another's name."""
    return "".join(parts[x] if i % 2 else x for i, x in enumerate(template.split("@@")))
