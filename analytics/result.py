"""What an analysis returns."""

import html
import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self, overload

import polars as pl

from sitelake.analytics import figures
from sitelake.analytics import warnings as _codes  # noqa: F401  (They say how grave each is.)
from sitelake.analytics.declaration import Method
from sitelake.analytics.options import StrPath
from sitelake.analytics.selection.names import listed, station_ids
from sitelake.lake.errors import LakeError
from sitelake.lake.manifest import is_lake
from sitelake.lake.schema import Table
from sitelake.lake.snapshot import Snapshot, read_consistently, recipe_of
from sitelake.lake.store import Root
from sitelake.lake.warnings import summary_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUBJECT = ("code", "subject")


class Stored:
    """A result's rows of one of the lake's tables, read when first wanted."""

    def __init__(self, *tables: Table) -> None:
        """With several tables, the rows are in one of them."""
        self.tables = tables
        self.__doc__ = f"This run's rows of table `{'` or `'.join(x.name for x in tables)}`."

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, result: None, _: type) -> Self: ...
    @overload
    def __get__(self, result: "Result", _: type) -> pl.DataFrame: ...
    def __get__(self, result: "Result | None", _: type) -> Self | pl.DataFrame:
        if result is None:
            return self
        frame = max((result._read(x.name) for x in self.tables), key=len).drop("run_id")
        vars(result)[self._name] = frame
        return frame


class Result:
    """One run of an analysis. It stays valid when later runs replace it in the lake's views."""

    _data_tables: tuple[str, ...] = ()
    """Those of the lake that it reads, beyond what any result does."""

    def __init__(
        self,
        method: "Method[Result]",
        lake: Root,
        run_id: int,
        notes: list[str],
        temporary: TemporaryDirectory[str] | None = None,
    ) -> None:
        """A result that is not stored has its tables in a `temporary` lake, which lives as long."""
        self._method, self._lake, self._run_id, self._temporary = method, lake, run_id, temporary
        self._root: Root = Path(temporary.name) if temporary else lake
        self.run_id = None if temporary else run_id
        """Its row in table `runs`; None if it is not stored."""
        self.notes = notes
        """What was left out, and other things to know."""

    @classmethod
    def _tables(cls) -> list[Table]:
        """The main one first."""
        return [table for x in vars(cls).values() if isinstance(x, Stored) for table in x.tables]

    @property
    def table(self) -> pl.DataFrame:
        """The main table, which the command prints."""
        frame: pl.DataFrame = getattr(self, self._table_names()[0])
        return frame

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Every option as it was used, defaults and the recipe included."""
        return dict(json.loads(read_consistently(self._root, self._run)["settings"].item()))

    @property
    def name(self) -> str | None:
        """That which it was given, if any."""
        return self.settings.get("name")

    @property
    def recipe(self) -> str | None:
        """The name of the recipe whose spectra it was made from; for H/V perhaps two."""
        return recipe_of(read_consistently(self._root, self._run).row(0, named=True))

    @property
    def warnings(self) -> pl.DataFrame:
        """Its own rows of table `warnings`, and those from ingest that touch what it used."""

        def read(snapshot: Snapshot) -> pl.DataFrame:
            warned = json.loads(self._run(snapshot)["inputs"].item()).get("warned", ())
            subjects = pl.DataFrame(warned, dict.fromkeys(SUBJECT, pl.String), orient="row")
            ingests = snapshot.read_data("warnings").with_columns(
                subject=pl.coalesce("station_id", "event_id")
            )
            ingests = ingests.join(subjects, on=SUBJECT, how="semi").drop("subject")
            return pl.concat([snapshot.read_run("warnings", self._run_id), ingests])

        return read_consistently(self._root, read)

    @property
    def stale(self) -> str | None:
        """Why it no longer follows from the lake, or None if it does."""
        run = read_consistently(self._root, self._run).row(0, named=True) | {"run_id": self.run_id}
        if not is_lake(self._lake):
            return None
        return read_consistently(self._lake, lambda snapshot: snapshot.staleness.why(run))

    def plot(
        self, path: StrPath | None = None, *, stations: str | Sequence[str] | None = None
    ) -> "Figure":
        """The analysis's Matplotlib figure, also saved as PNG, SVG or PDF if a path is given.

        `stations` chooses what is drawn; by default, the best recorded.
        """
        lists = [stations] if isinstance(stations, str) else stations
        asked = list(dict.fromkeys(self._station_ids(lists))) if lists else []
        figure = getattr(self._method.figures, self._method.name)
        return figures.draw(figure, path, self, asked, warnings=self.warnings)

    def summary(self) -> str:
        """The findings that the main table does not show, in a line or two."""
        return ""

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), repr(self.table)])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(x)}</p>" for x in self._lines()) + self.table._repr_html_()

    def _lines(self) -> list[str]:
        stale = [f"Stale: {why}." for why in [self.stale] if why]
        remarks = [*self.notes, *self.summary().splitlines(), *summary_lines(self.warnings)]
        return [self._heading(), *stale, *remarks]

    def _heading(self) -> str:
        names = ", ".join(f".{name}" for name in self._table_names())
        run = "not stored" if self.run_id is None else f"of run {self.run_id}"
        facts = "".join(f", {x} {value}" for x in ("name", "recipe") if (value := getattr(self, x)))
        return f"{type(self).__name__} {run}{facts}: {names}, .plot()"

    def _table_names(self) -> list[str]:
        return [name for name, x in vars(type(self)).items() if isinstance(x, Stored)]

    def _station_ids(self, names: Sequence[str]) -> list[str]:
        return read_consistently(
            self._root,
            lambda snapshot: station_ids(snapshot, listed(snapshot, names, "station_id")),
        )

    def _source(self, table: str) -> pl.DataFrame:
        return read_consistently(self._root, lambda snapshot: snapshot.read(table))

    def _read(self, table: str) -> pl.DataFrame:
        def read(snapshot: Snapshot) -> pl.DataFrame:
            self._run(snapshot)
            return snapshot.read_run(table, self._run_id)

        return read_consistently(self._root, read)

    def _run(self, snapshot: Snapshot) -> pl.DataFrame:
        if (row := snapshot.read("runs").filter(run_id=self._run_id)).is_empty():
            raise LakeError(f"run {self._run_id} has been removed from the lake")
        return row
