"""Whether a result still follows from what it was built on: data, other results, and users' tables.

A run lists these in `runs.inputs`, as `reads`, `results` and `tables`.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sitelake.lake.manifest import Manifest, checksum

EARTHQUAKES, NOISE, STATIONS = "earthquakes", "noise", "stations"
"""The parts of the data that change apart. Each recipe is one more."""


def recipe_part(name: str) -> str:
    return f"recipe {name}"


def record_parts(event_ids: Iterable[str | None]) -> set[str]:
    """The parts that the records of these events belong to."""
    return {NOISE if event_id is None else EARTHQUAKES for event_id in event_ids}


def why_stale(manifest: Manifest, runs: Mapping[int, Mapping[str, Any]], run_id: int) -> str | None:
    """`runs` has the rows of that table by run_id. None if the result is up to date."""
    run = runs[run_id]
    inputs = json.loads(run["inputs"])
    if "reads" in inputs:
        last_change = max(manifest.changed.get(part, 0) for part in inputs["reads"])
    else:
        last_change = manifest.data_version
    if run["data_version"] < last_change:
        return "the data have changed since it ran"
    for name, before in inputs.get("tables", {}).items():
        try:
            if checksum(Path(name)) != before:
                return f"{name} has changed since it ran"
        except OSError:  # A table that was moved or deleted has not changed.
            continue
    for table, method, used in inputs.get("results", ()):
        current = {file.run_id for file in manifest.files_of(table, method) if file.run_id}
        if run_id not in current and current != set(used):
            return f"{method or table}, on which it was built, has changed since"
        if any(x in runs and why_stale(manifest, runs, x) for x in used):
            return f"{method or table}, on which it was built, is stale"
    return None
