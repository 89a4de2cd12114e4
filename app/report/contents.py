"""What the report shows: the lake's own sections, then the methods'. An empty one is left out."""

from collections.abc import Iterable
from typing import Any

from sitelake.analytics.declaration import Chart, Finding, Layers, Listing, Method, Picture, View
from sitelake.analytics.methods import METHODS

_SECTIONS: dict[str, tuple[View, ...]] = {
    "Stations": (Listing("stations", most_rows=1_000_000),),
    "Data": (
        Chart("coverage", "Hypocentral distance (km)", "Magnitude", log="x"),
        Listing("results"),
        Listing("warnings"),
        Listing("edits"),
        Listing("left_out"),
        Listing("rejects"),
    ),
}
_STATION_PAGE = (Listing("station_warnings"), Listing("station_sensors"))


def sections() -> dict[str, list[View]]:
    found = {name: list(views) for name, views in _SECTIONS.items()}
    for method in METHODS.values():
        found.setdefault(method.section, []).extend(method.report)
    found["Data"] = found.pop("Data")
    return {name: _in_order(views) for name, views in found.items() if views}


def station_page() -> list[View]:
    return _in_order([*_STATION_PAGE, *(x for m in METHODS.values() for x in m.station_page)])


def overview(methods: Iterable[Method[Any]]) -> list[Finding | Layers]:
    """Of the methods that have a result."""
    return [*dict.fromkeys(x for m in methods for x in m.overview), Layers("lake_on_map", "linear")]


def owners(view: View) -> list[Method[Any]]:
    return [x for x in METHODS.values() if view in (*x.report, *x.station_page)]


def methods_with(tag: str) -> list[Method[Any]]:
    return [x for x in METHODS.values() if tag in x.tags]


def _in_order(views: Iterable[View]) -> list[View]:
    return sorted(dict.fromkeys(views), key=lambda x: (Picture, Chart, Listing).index(type(x)))
