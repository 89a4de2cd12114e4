"""The report: one HTML file that holds its own data, style and script, and asks the network for nothing."""

import html
import json
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xxhash

from sitelake.lake.snapshot import Snapshot
from sitelake.report import assets
from sitelake.report.overview import about, overview
from sitelake.report.sections import Pages


def write_report(snapshot: Snapshot, path: Path, title: str) -> None:
    parts = {
        "STAMP": stamp(snapshot, title),
        "TITLE": html.escape(title),
        "STYLE": assets.style(),
        "PLOTLY": assets.plotly(),
        "SCRIPT": assets.script() + assets.own("report.js"),
        # With no < in it, nothing in the data can end its element.
        "DATA": _compact(_data(snapshot, title)).replace("<", "\\u003c"),
    }
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text(assets.filled(assets.own("page.html"), parts), "utf-8")
    draft.replace(path)


def stamp(snapshot: Snapshot, title: str) -> str:
    """Changes whenever the report would."""
    return xxhash.xxh3_64_hexdigest(repr((snapshot.manifest, title, version("sitelake"))).encode())


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _data(snapshot: Snapshot, title: str) -> dict[str, Any]:
    with Pages(snapshot) as pages:
        sections = {name: pages.section(name) for name in pages.section_names()}
        return {
            "title": title,
            **about(snapshot),
            "made": f"Made by sitelake {version('sitelake')} on {datetime.now(UTC):%Y-%m-%d}.",
            "overview": overview(pages),
            "sections": {name: blocks for name, blocks in sections.items() if blocks},
            # Each page stays text until it is opened, so a thousand cost little.
            "stations": [[name, _compact(x)] for name, x in sorted(pages.stations().items())],
            "sql": pages.sql,
        }
