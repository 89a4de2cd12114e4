"""Whether an analysis would give again what the lake already holds."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xxhash

from sitelake.analytics.options import Compute, describe
from sitelake.lake.files import checksum
from sitelake.lake.snapshot import Snapshot


def fingerprint(kind: type, settings: Mapping[str, Any]) -> str:
    """A hash of the settings that matter, and of the content of any file that they name."""
    stated = {name: x for name, x in settings.items() if name not in Compute.__annotations__}
    for option in describe(kind):
        if option.is_path and (path := Path(str(stated[option.name]))).is_file():
            stated[option.name] = checksum(path)
    text = json.dumps([kind.__name__, version("sitelake"), stated], sort_keys=True, default=str)
    return xxhash.xxh3_64_hexdigest(text.encode())


def current_run(snapshot: Snapshot, wanted: str) -> int | None:
    """The run with this fingerprint, if its results, its data and all that it built on still stand."""
    results = snapshot.results().filter(stale=False)
    for run_id, text in (
        snapshot.read("runs")
        .join(results, on="run_id", how="semi")
        .select("run_id", "inputs")
        .rows()
    ):
        inputs = json.loads(text)
        standing = set(results.filter(run_id=run_id)["method"]) == set(inputs.get("methods", ()))
        built_on = all(
            snapshot.runs_of(table, method) == runs
            for table, method, runs in inputs.get("results", ())
        )
        if inputs.get("fingerprint") == wanted and standing and built_on:
            return int(run_id)
    return None
