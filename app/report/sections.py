"""Running the report's queries, on the results that the tables show or on a named one."""

import base64
import io
from collections.abc import Iterable, Iterator
from itertools import islice

import polars as pl

from sitelake import queries
from sitelake.analytics.declaration import STATION_CURVES, Chart, Picture, View
from sitelake.lake.database import Database
from sitelake.lake.results import current, standing
from sitelake.report import contents
from sitelake.report.blocks import Block, block_of


class Sections:
    def __init__(self, database: Database, sql: dict[str, str], name: str | None = None) -> None:
        """`sql` collects the text behind each block."""
        self._database, self._sql, self._name = database, sql, name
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

    def of(self, views: Iterable[View]) -> list[Block]:
        return [block for view in views for block in self._blocks(view)]

    def by_station(self, view: View) -> Iterator[tuple[str, Block]]:
        assert not isinstance(view, Picture)
        parts = self._rows(view).partition_by("station_id", include_key=False, as_dict=True)
        for (station,), rows in parts.items():
            if block := block_of(view, rows):
                yield station, block | self._provenance(view, station=station)

    def _blocks(self, view: View) -> Iterator[Block]:
        if isinstance(view, Picture):
            yield from self._pictures(view)
        elif isinstance(view, Chart) and view.stations:
            for station, block in islice(self.by_station(view), view.stations):
                yield block | {"title": f"{station}: {block['title']}"}
        elif found := block_of(view, self._rows(view)):
            yield found | self._provenance(view)

    def _pictures(self, view: Picture) -> Iterator[Block]:
        [method], root = contents.owners(view), self._database.snapshot.root
        runs = self._database.run(f"{self._preamble}SELECT {view.by}, run_id FROM {view.table}")
        for subject, run_id in runs.rows():
            picture = io.BytesIO()
            method.result(method, root, run_id, []).plot().savefig(picture, format="png", dpi=110)
            yield self._provenance(view, view.title.format(subject), **{view.by: subject}) | {
                "type": "image",
                "source": "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode(),
                "methods": [x.name for x in self._shown if x.run_id == run_id],
            }

    def _rows(self, view: View) -> pl.DataFrame:
        query = queries.for_report(view.query)
        return self._database.run(self._preamble + query.sql, query.bind({}))

    def _provenance(self, view: View, title: str | None = None, **parameters: str) -> Block:
        query = queries.for_report(view.query)
        key = f"{query.name} of {self._name}" if self._name else query.name
        self._sql[key] = self._preamble + query.sql
        tags = {tag for method in contents.owners(view) for tag in method.tags}
        used = [
            x for x in (self._every if view is STATION_CURVES else self._shown) if x.method in tags
        ]
        names = {x.name.partition(":")[0] for x in used if x.name != x.method}
        of = f" ({', '.join(sorted(names))})" if names and view is not STATION_CURVES else ""
        return {
            "title": (title or query.question) + of,
            "query": key,
            "parameters": parameters,
            "methods": [x.name for x in used],
        }
