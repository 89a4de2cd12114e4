"""Running the declared queries, on the results that the tables show or on a named one."""

import base64
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any, Self

import polars as pl

from sitelake import queries
from sitelake.analytics.declaration import AMPLIFICATION_PAGE, Chart, Listing, Method, Picture, View
from sitelake.analytics.methods import METHODS
from sitelake.lake.database import Database
from sitelake.lake.results import current, standing
from sitelake.lake.snapshot import Snapshot
from sitelake.queries import library
from sitelake.report import contents
from sitelake.report.blocks import Block, block_of


class Pages:
    """The sections and the stations' pages of one commit, named results included."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self._open = snapshot, ExitStack()
        self.sql: dict[str, str] = {}
        """The text behind each block, by its `query`."""
        self.shown = self._sections(None)
        manifest = snapshot.manifest
        tags, in_views = {x.method for x in standing(manifest)}, {x for _, x in current(manifest)}
        self.methods = [x for x in METHODS.values() if tags & {*x.tags}]
        """Those that have a result."""
        self._beside = {
            name: METHODS[snapshot.staleness.runs[run_id]["command"]]
            for name, run_id in sorted(manifest.names.items())
            if run_id in snapshot.staleness.runs and run_id not in in_views
        }
        self._named: dict[str, Sections] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open.close()

    def section_names(self) -> list[str]:
        return [name for name, views in contents.sections().items() if self._live(views)]

    def section(self, name: str) -> list[Block]:
        blocks = self.shown.of(self._live(contents.sections()[name]))
        for result, method in self._beside.items():
            if method.section == name:
                blocks += self._of_name(result).of(method.report)
        return blocks

    def stations(self, only: str | None = None) -> dict[str, list[Block]]:
        parts = [(self.shown, view) for view in self._live(contents.station_page())]
        for name, method in self._beside.items():
            own = (x for x in method.station_page if x not in AMPLIFICATION_PAGE)
            parts += [(self._of_name(name), view) for view in own]
        pages = defaultdict(list)
        for sections, view in sorted(parts, key=lambda x: isinstance(x[1], Listing)):
            for station, block in sections.by_station(view, only):
                pages[station].append(block)
        return pages

    def _live(self, views: Iterable[View]) -> list[View]:
        owned = ((view, contents.owners(view)) for view in views)
        return [x for x, owners in owned if not owners or any(m in self.methods for m in owners)]

    def _of_name(self, name: str) -> "Sections":
        if name not in self._named:
            self._named[name] = self._sections(name)
        return self._named[name]

    def _sections(self, name: str | None) -> "Sections":
        return Sections(self._open.enter_context(library.database(self.snapshot)), self.sql, name)


class Sections:
    def __init__(self, database: Database, sql: dict[str, str], name: str | None) -> None:
        self.database, self._sql, self._name = database, sql, name
        manifest, self._preamble = database.snapshot.manifest, ""
        self._every = standing(manifest)
        self._shown = [x for x in self._every if x[1:] in current(manifest)]
        if name:
            run_id = manifest.names[name]
            self._shown = [x for x in self._every if x.run_id == run_id]
            [method] = contents.methods_with(self._shown[0].method)
            self._preamble = "".join(
                f"CREATE OR REPLACE TEMP VIEW {x.name} AS FROM {x.name}_history WHERE run_id = {run_id};\n"
                for x in method.result._tables()
            )

    def of(self, views: Iterable[View], **parameters: Any) -> list[Block]:
        return [block for view in views for block in self._blocks(view, parameters)]

    def by_station(self, view: View, only: str | None = None) -> Iterator[tuple[str, Block]]:
        assert not isinstance(view, Picture)
        rows = self.rows(view.query, station=only)
        for (station,), own in rows.partition_by(
            "station_id", include_key=False, as_dict=True
        ).items():
            if block := block_of(view, own):
                yield station, block | self.provenance(view, station=station)

    def rows(self, name: str, /, **parameters: Any) -> pl.DataFrame:
        query = queries.for_report(name)
        return self.database.run(self._preamble + query.sql, query.bind(parameters))

    def source(self, name: str, /, **parameters: Any) -> Block:
        """What the page needs to show a query's SQL."""
        query = queries.for_report(name)
        key = f"{name} of {self._name}" if self._name else name
        self._sql[key] = self._preamble + query.sql
        return {
            "title": query.question,
            "query": key,
            "parameters": query.bind(parameters),
            "methods": [],
        }

    def provenance(self, view: View, title: str | None = None, /, **parameters: Any) -> Block:
        source, of_all = self.source(view.query, **parameters), view in AMPLIFICATION_PAGE
        tags = {tag for method in contents.owners(view) for tag in method.tags}
        used = [x for x in (self._every if of_all else self._shown) if x.method in tags]
        names = {x.name.partition(":")[0] for x in used if x.name != x.method}
        of = f" ({', '.join(sorted(names))})" if names and not of_all else ""
        return source | {
            "title": (title or source["title"]) + of,
            "methods": [x.name for x in used],
        }

    def _blocks(self, view: View, parameters: dict[str, Any]) -> Iterator[Block]:
        if isinstance(view, Picture):
            yield from self._pictures(view)
        elif isinstance(view, Chart) and view.stations:
            for station, block in islice(self.by_station(view), view.stations):
                yield block | {"title": f"{station}: {block['title']}"}
        elif found := block_of(view, self.rows(view.query, **parameters)):
            yield found | self.provenance(view, **parameters)

    def _pictures(self, view: Picture) -> Iterator[Block]:
        method: Method[Any]
        [method], root = contents.owners(view), self.database.snapshot.root
        runs = self.database.run(f"{self._preamble}SELECT {view.by}, run_id FROM {view.table}")
        for subject, run_id in runs.rows():
            picture = io.BytesIO()
            method.result(method, root, run_id, []).plot().savefig(picture, format="png", dpi=110)
            yield self.provenance(view, view.title.format(subject), **{view.by: subject}) | {
                "type": "image",
                "source": "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode(),
                "methods": [x.name for x in self._shown if x.run_id == run_id],
            }
