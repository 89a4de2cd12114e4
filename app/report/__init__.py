"""The report: one HTML file that holds its own data, style and script, and asks the network for nothing."""

import base64
import html
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xxhash

from sitelake import queries
from sitelake.analytics.declaration import Chart, Picture, View
from sitelake.lake.database import Database
from sitelake.lake.errors import counted
from sitelake.lake.snapshot import Snapshot
from sitelake.report import contents
from sitelake.report.blocks import Block, block_of

COAST_POINTS = 8_000


def write_report(snapshot: Snapshot, path: Path, title: str) -> None:
    with Database(snapshot) as database:
        data = _Builder(database).data(title)
    assets = files(__name__)
    parts = {
        "STAMP": stamp(snapshot, title),
        "TITLE": html.escape(title),
        "STYLE": (assets / "report.css").read_text("utf-8"),
        "SCRIPT": "\n".join(
            (assets / f"{x}.js").read_text("utf-8") for x in ("dom", "chart", "table", "report")
        ),
        # With no < in it, nothing in the data can end its element.
        "DATA": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    pieces = (assets / "page.html").read_text("utf-8").split("@@")
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text("".join(parts[x] if i % 2 else x for i, x in enumerate(pieces)), "utf-8")
    draft.replace(path)


def stamp(snapshot: Snapshot, title: str) -> str:
    """Changes whenever the report would."""
    return xxhash.xxh3_64_hexdigest(repr((snapshot.manifest, title, version("sitelake"))).encode())


class _Builder:
    def __init__(self, database: Database) -> None:
        self._database, self._snapshot = database, database.snapshot
        self._sql: dict[str, str] = {}
        runs = self._snapshot.read("runs").select("run_id", "settings")
        self._runs = self._snapshot.results().join(runs, on="run_id", maintain_order="left")

    def data(self, title: str) -> dict[str, Any]:
        sections = {
            name: [block for view in views for block in self._blocks(view)]
            for name, views in contents.sections().items()
        }
        pages: dict[str, list[Block]] = defaultdict(list)
        for view in contents.station_page():
            for station, block in self._by_station(view):
                pages[station].append(block)
        for block in sections["Overview"]:
            if block.get("isMap"):
                _frame_map(block)
        events, records = self._snapshot.read("events"), self._snapshot.read("records")
        return {
            "title": title,
            "summary": f"{counted(len(events), 'event')}, {counted(len(pages), 'station')} and "
            f"{counted(len(records), 'record')}. "
            f"Made by sitelake {version('sitelake')} on {datetime.now(UTC):%Y-%m-%d}.",
            "sections": {name: blocks for name, blocks in sections.items() if blocks},
            # Each page stays text until it is opened, so a thousand cost little.
            "stations": [
                [station, json.dumps(blocks, separators=(",", ":"))]
                for station, blocks in sorted(pages.items())
            ],
            "sql": self._sql,
            "settings": {
                x["method"]: _stated(json.loads(x["settings"]))
                for x in self._runs.iter_rows(named=True)
            },
            "stale": self._runs.filter("stale")["method"].to_list(),
        }

    def _blocks(self, view: View) -> Iterator[Block]:
        if isinstance(view, Picture):
            yield from self._pictures(view)
        elif isinstance(view, Chart) and view.stations:
            for station, block in islice(self._by_station(view), view.stations):
                yield block | {"title": f"{station}: {block['title']}"}
        elif found := block_of(view, self._rows(view)):
            yield found | self._provenance(view)

    def _by_station(self, view: View) -> Iterator[tuple[str, Block]]:
        assert not isinstance(view, Picture)
        parts = self._rows(view).partition_by("station_id", include_key=False, as_dict=True)
        for (station,), rows in parts.items():
            if block := block_of(view, rows):
                yield station, block | self._provenance(view, station=station)

    def _pictures(self, view: Picture) -> Iterator[Block]:
        [method] = contents.owners(view)
        for name, run_id in self._database.run(
            f"SELECT {view.by}, run_id FROM {view.table}"
        ).rows():
            picture = io.BytesIO()
            figure = method.result(method, self._snapshot.root, run_id, []).plot()
            figure.savefig(picture, format="png", dpi=110)
            yield self._provenance(view, **{view.by: name}) | {
                "type": "image",
                "source": "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode(),
                "title": view.title.format(name),
                "methods": self._runs.filter(run_id=run_id)["method"].to_list(),
            }

    def _rows(self, view: View) -> pl.DataFrame:
        query = queries.for_report(view.query)
        return self._database.run(query.sql, query.bind({}))

    def _provenance(self, view: View, **parameters: str) -> Block:
        query = queries.for_report(view.query)
        self._sql[query.name] = query.sql
        tags = {tag for method in contents.owners(view) for tag in method.tags}
        used = [x for x in self._runs["method"] if x in tags]
        return {
            "title": query.question,
            "query": query.name,
            "parameters": parameters,
            "methods": used,
        }


def _stated(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        name: x
        for name, x in settings.items()
        if x is not None and name not in ("workers", "scheduler")
    }


def _frame_map(block: Block) -> None:
    """Give the overview's map its limits and its coast."""
    from sitelake.analytics.figures.coast import coastlines

    x, y = (
        np.array([v for series in block["series"] for v in series[axis]], float) for axis in "xy"
    )
    narrowing = np.cos(np.radians(y.mean()))
    half = 0.56 * max(np.ptp(x) * narrowing / 1.5, np.ptp(y), 0.01) * np.array([1.5 / narrowing, 1])
    centre = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    (west, south), (east, north) = centre - half, centre + half
    lines = [
        np.vstack([line, [np.nan, np.nan]])
        for line in coastlines(west, east, south, north)
        if np.ptp(line, axis=0).max() > half[1] / 60
    ]
    points = np.vstack([np.zeros((0, 2)), *lines])
    points[~(np.abs(points - centre) < 1.2 * half).all(axis=1)] = np.nan
    known = ~np.isnan(points[:, 0])
    every = known.sum() // COAST_POINTS + 1
    points = points[
        (known & (np.arange(len(known)) % every == 0)) | (~known & np.roll(known, 1))
    ].round(3)
    block["limits"] = [west, east, south, north]
    block["coast"] = [None if np.isnan(point[0]) else point.tolist() for point in points]
