"""The report: one HTML file that holds its own data, style and script, and asks the network for nothing."""

import html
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

from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import Compute
from sitelake.lake.errors import counted
from sitelake.lake.results import current
from sitelake.lake.snapshot import Snapshot
from sitelake.queries import library
from sitelake.report import contents
from sitelake.report.blocks import Block
from sitelake.report.sections import Sections

COAST_POINTS = 8_000


def write_report(snapshot: Snapshot, path: Path, title: str) -> None:
    data = _data(snapshot, title)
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


def _data(snapshot: Snapshot, title: str) -> dict[str, Any]:
    sql: dict[str, str] = {}
    with library.database(snapshot) as database:
        shown = Sections(database, sql)
        sections = {name: shown.of(views) for name, views in contents.sections().items()}
        pages: dict[str, list[Block]] = defaultdict(list)
        for view in contents.station_page():
            for station, block in shown.by_station(view):
                pages[station].append(block)
    runs, in_views = snapshot.staleness.runs, {x for _, x in current(snapshot.manifest)}
    for name, run_id in sorted(snapshot.manifest.names.items()):
        if run_id in runs and run_id not in in_views:
            method = METHODS[runs[run_id]["command"]]
            with library.database(snapshot) as database:
                sections[method.section] += Sections(database, sql, name).of(method.report)
    results = snapshot.all_results()
    for block in sections["Overview"]:
        if block.get("isMap"):
            _frame_map(block)
    events, records = (
        snapshot.scan(x).select(pl.len()).collect().item() for x in ("events", "records")
    )
    return {
        "title": title,
        "summary": f"{counted(events, 'event')}, {counted(len(pages), 'station')} and "
        f"{counted(records, 'record')}. "
        f"Made by sitelake {version('sitelake')} on {datetime.now(UTC):%Y-%m-%d}.",
        "sections": {name: blocks for name, blocks in sections.items() if blocks},
        # Each page stays text until it is opened, so a thousand cost little.
        "stations": [
            [station, json.dumps(blocks, separators=(",", ":"))]
            for station, blocks in sorted(pages.items())
        ],
        "sql": sql,
        "settings": {
            name: _stated(json.loads(runs[run_id]["settings"]))
            for name, run_id in results.select("name", "run_id").rows()
        },
        "stale": results.filter("stale")["name"].to_list(),
    }


def _stated(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        name: x
        for name, x in settings.items()
        if x is not None and name not in Compute.__annotations__
    }


def _frame_map(block: Block) -> None:
    """Give the overview's map its limits and its coast."""
    from sitelake.analytics.numerics.shores import shorelines

    x, y = (
        np.array([v for series in block["series"] for v in series[axis]], float) for axis in "xy"
    )
    narrowing = np.cos(np.radians(y.mean()))
    half = 0.56 * max(np.ptp(x) * narrowing / 1.5, np.ptp(y), 0.01) * np.array([1.5 / narrowing, 1])
    centre = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    (west, south), (east, north) = centre - half, centre + half
    lines = [
        np.vstack([line, [np.nan, np.nan]])
        for line in shorelines(west, east, south, north)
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
