"""The report: one HTML file that holds its own data, style and script, and asks the network for nothing."""

import base64
import html
import io
import json
from collections import defaultdict
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xxhash

from sitelake import queries
from sitelake.lake.database import Database
from sitelake.lake.errors import counted
from sitelake.lake.snapshot import Snapshot
from sitelake.report import contents
from sitelake.report.blocks import Block, Chart, Table
from sitelake.results import MapResult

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
            name: [block for view in views if (block := self._block(view, self._rows(view)))]
            for name, views in contents.SECTIONS.items()
        }
        pages = self._station_pages()
        boreholes = [
            block | {"title": f"{station}: {block['title']}"}
            for station, blocks in pages.items()
            for block in blocks
            if block["query"] == contents.TRANSFER_FUNCTION.query
        ]
        sections["Boreholes"][:0] = boreholes[: contents.BOREHOLES_SHOWN]
        sections["Maps"][:0] = self._maps()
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
                for station, blocks in pages.items()
            ],
            "sql": self._sql,
            "settings": {
                x["method"]: _stated(json.loads(x["settings"]))
                for x in self._runs.iter_rows(named=True)
            },
            "stale": self._runs.filter("stale")["method"].to_list(),
        }

    def _rows(self, view: Chart | Table) -> pl.DataFrame:
        query = queries.for_report(view.query)
        return self._database.run(query.sql, query.bind({}))

    def _block(self, view: Chart | Table, rows: pl.DataFrame, **parameters: str) -> Block | None:
        block = view.block(rows)
        return block and block | self._provenance(view.query, view.methods, parameters)

    def _provenance(self, name: str, methods: tuple[str, ...], parameters: dict[str, str]) -> Block:
        query = queries.for_report(name)
        self._sql[name] = query.sql
        used = [method for method in self._runs["method"] if method.startswith(methods)]
        return {"title": query.question, "query": name, "parameters": parameters, "methods": used}

    def _station_pages(self) -> dict[str, list[Block]]:
        pages: dict[str, list[Block]] = defaultdict(list)
        for view in contents.STATION_PAGE:
            for (station,), rows in (
                self._rows(view).partition_by("station_id", include_key=False, as_dict=True).items()
            ):
                if block := self._block(view, rows, station=str(station)):
                    pages[str(station)].append(block)
        return dict(sorted(pages.items()))

    def _maps(self) -> list[Block]:
        blocks = []
        for quantity, run_id in (
            self._snapshot.read("map_models").select("quantity", "run_id").rows()
        ):
            picture = io.BytesIO()
            MapResult(self._snapshot.root, run_id, []).plot().savefig(
                picture, format="png", dpi=110
            )
            source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
            methods = self._runs.filter(run_id=run_id)["method"].to_list()
            shown = {
                "type": "image",
                "source": source,
                "title": f"Map of {quantity}",
                "methods": methods,
            }
            blocks.append(self._provenance("map", (), {"quantity": quantity}) | shown)
        return blocks


def _stated(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        name: x
        for name, x in settings.items()
        if x is not None and name not in ("workers", "scheduler")
    }


def _frame_map(block: Block) -> None:
    """Give the overview's map its limits and its coast."""
    from sitelake.figures.coast import coastlines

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
