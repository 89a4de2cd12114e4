"""Whether an analysis would give again what the lake already holds."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xxhash

from sitelake.analytics.options import Compute, describe
from sitelake.lake.disk import checksum
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import inputs_of


def fingerprint(kind: type, settings: Mapping[str, Any]) -> str:
    """A hash of the settings that matter, and of the content of any file that they name."""
    stated = {name: x for name, x in settings.items() if name not in Compute.__annotations__}
    stated |= {name: checksum(path) for name, path in _files(kind, settings).items()}
    text = json.dumps([kind.__name__, version("sitelake"), stated], sort_keys=True, default=str)
    return xxhash.xxh3_64_hexdigest(text.encode())


def tables(kind: type, settings: Mapping[str, Any]) -> dict[str, str]:
    """The checksum of each of the user's files that an analysis reads."""
    return {str(path.resolve()): checksum(path) for path in _files(kind, settings).values()}


def _files(kind: type, settings: Mapping[str, Any]) -> dict[str, Path]:
    paths = {
        x.name: Path(value).expanduser()
        for x in describe(kind)
        if x.is_path and isinstance(value := settings[x.name], str)
    }
    return {name: path for name, path in paths.items() if path.is_file()}


def current_run(snapshot: Snapshot, wanted: str) -> int | None:
    """The run with this fingerprint, if its results, its data and all that it built on still stand."""
    results = snapshot.all_results().filter(stale=False)
    for (run_id,), rows in results.group_by("run_id", maintain_order=True):
        inputs = inputs_of(snapshot.staleness.runs[run_id])
        whole = set(rows["method"]) == set(inputs.get("methods", ()))
        if inputs.get("fingerprint") == wanted and whole:
            return int(run_id)
    return None
