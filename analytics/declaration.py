"""What a method declares. Its command, study section, manual entries and report follow from that.

Nothing heavy is imported here or by a declaration, so that `--help` is quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

if TYPE_CHECKING:
    from sitelake.analytics.analysis import Analysis, Results
    from sitelake.analytics.result import Result

R = TypeVar("R", bound="Result", covariant=True)
HZ, PERIOD = "Frequency (Hz)", "Period (s)"


@dataclass(frozen=True)
class Chart:
    """Its query gives `series`, `x` and `y`, and may give `low`, `high`, `label` and `joined`.

    A point leads to its `record_id`, or else to the station in `link`. A curve's `result` says whose it is.
    """

    query: str
    x: str
    y: str
    log: Literal["", "x", "y", "xy"] = "xy"
    stations: int = 0
    """In a section, draw one chart a station, for at most this many."""


@dataclass(frozen=True)
class Listing:
    query: str
    most_rows: int = 5_000


@dataclass(frozen=True)
class Picture:
    """The figure of each run that has a row in `table`, whose column `by` names it."""

    query: str
    title: str
    table: str
    by: str


@dataclass(frozen=True)
class Layers:
    """Colours for the map. Its query gives `layer`, `value`, and `station_id` or `event_id`."""

    query: str
    scale: Literal["linear", "log", "signed"] = "log"


@dataclass(frozen=True)
class Finding:
    """Its query gives a `sentence` a row, for the report's opening. The lowest `place` comes first."""

    query: str
    place: int = 9
    is_doubt: bool = False


View = Chart | Listing | Picture
"""A part of the report, from a query in a `report` folder."""
STATION_CURVES = Chart("station_curves", HZ, "Amplification, or H/V")
AMPLIFICATION_PAGE = (STATION_CURVES, Listing("station_peaks"))
AMPLIFICATION_OVERVIEW = (
    Finding("strongest_sites", place=0),
    Finding("thin_curves", is_doubt=True),
    Layers("amplification_on_map"),
)
"""These two are for a method that writes `site_amplification`."""


@dataclass(frozen=True)
class Export:
    """A flag whose value, a file with one of `suffixes` or else a folder, goes to `Result.to_NAME`."""

    name: str
    help: str
    suffixes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Method(Generic[R]):
    """A folder of `analytics`, with the modules `options`, `analysis`, `results` and `figures`."""

    package: str
    name: str
    """Of its command, of its function in `analysis`, and of its figure's in `figures`."""
    summary: str
    example: str
    options: type
    tags: tuple[str, ...]
    """What its results are called in the lake, as in column `method`."""
    section: str = ""
    report: tuple[View, ...] = ()
    station_page: tuple[Chart | Listing, ...] = ()
    overview: tuple[Finding | Layers, ...] = ()
    behind: Chart | None = None
    """A curve for each `label` and `record_id` that went into a station's. Its query may take the
    `$station`, the run's options, and its `$run_id`, `$method`, `$recipe` and `$records`."""
    exports: tuple[Export, ...] = ()
    needs_no_lake_with: str | None = None
    """An option that gives it all its data."""
    suits_any_data: bool = False
    """A new study runs it from the start."""

    @property
    def analyse(self) -> Callable[["Analysis", Any], "Results"]:
        return getattr(self._module("analysis"), self.name)  # type: ignore[no-any-return]

    @property
    def result(self) -> type[R]:
        return getattr(self._module("results"), f"{self.name.title()}Result")  # type: ignore[no-any-return]

    @property
    def figures(self) -> ModuleType:
        """Its functions are named after the method, and after the shipped questions with a figure."""
        return self._module("figures")

    def _module(self, name: str) -> ModuleType:
        return import_module(f"{self.package}.{name}")


def by_component(tag: str) -> tuple[str, ...]:
    return tag, f"{tag}_ns", f"{tag}_ew", f"{tag}_ud"
