"""Whether a result still follows from what it was built on: data, other results, and users' tables.

A run lists these in `runs.inputs`, as `reads`, `results` and `tables`. Under `by_method` it may give
the `reads` and the `recipe` of each of its results.
"""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sitelake.lake.disk import checksum
from sitelake.lake.manifest import Manifest
from sitelake.lake.results import result_files
from sitelake.lake.store import Root, is_address

EARTHQUAKES, NOISE, STATION_COLUMNS = "earthquakes", "noise", "station columns"
"""Parts of the data that change apart: records of each kind, and the user's columns of `stations`."""


def stations_part(kind: str) -> str:
    """The positions of the sensors that have records of this kind."""
    return f"stations of {kind}"


def recipe_part(name: str) -> str:
    return f"recipe {name}"


def record_parts(event_ids: Iterable[str | None]) -> set[str]:
    """The parts that the records of these events belong to."""
    return {NOISE if event_id is None else EARTHQUAKES for event_id in event_ids}


def inputs_of(run: Mapping[str, Any], method: str | None = None) -> dict[str, Any]:
    """Of a row of `runs`, or of one of its results."""
    inputs: dict[str, Any] = json.loads(run["inputs"])
    return {**inputs, **inputs.get("by_method", {}).get(method, {})}


@dataclass(frozen=True)
class Staleness:
    root: Root
    manifest: Manifest
    runs: Mapping[int, Mapping[str, Any]]
    """The rows of that table, by run_id."""

    def why(self, run: Mapping[str, Any], method: str | None = None) -> str | None:
        """None if the run's results, or that of one method, are up to date."""
        inputs = inputs_of(run, method)
        if "reads" in inputs:
            last_change = max((self.manifest.changed.get(x, 0) for x in inputs["reads"]), default=0)
        else:
            last_change = self.manifest.data_version
        if run["data_version"] < last_change:
            return "the data have changed since it ran"
        for name, before in inputs.get("tables", {}).items():
            path = self.now_at(Path(name), inputs.get("lake"))
            if path.is_file() and checksum(path) != before:  # One that is gone has not changed.
                return f"{path} has changed since it ran"
        for table, which, used in inputs.get("results", ()):
            now = {(x.run_id or 0, x.tag) for x in result_files(self.manifest, table, which)}
            runs = {run_id for run_id, _ in now}
            if run["run_id"] in runs:  # It has itself replaced what it was built on.
                now = {(run_id, None) for run_id in used}
            elif runs != set(used):
                return f"{which or table}, on which it was built, has changed since"
            if any(x in self.runs and self.why(self.runs[x], tag) for x, tag in now):
                return f"{which or table}, on which it was built, is stale"
        return None

    def now_at(self, path: Path, lake_was_at: str | None) -> Path:
        """A user's table may have been moved or copied together with the lake."""
        if not isinstance(self.root, Path) or is_address(lake_was_at):
            return path
        moved = Path(os.path.normpath(self.root / os.path.relpath(path, lake_was_at or self.root)))
        return moved if moved.is_file() else path
