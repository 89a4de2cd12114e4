"""One run of a method: where it works, what it has to tell the user, and what it was built on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from sitelake.analytics.script import Script
from sitelake.analytics.selection.names import listed, station_ids
from sitelake.etl.cluster.runner import Runner
from sitelake.lake.draft import Draft
from sitelake.lake.manifest import DataFile
from sitelake.lake.results import result_files, run_named
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.warnings import Code
from sitelake.lake.writer import Results as Results


@dataclass
class Analysis:
    writer: Draft
    """It takes the spectra that have to be computed."""
    runner: Runner
    script: Script
    notes: list[str] = field(default_factory=list)
    """What the user should know about the result."""
    reads: set[str] = field(default_factory=set)
    """The parts of the data that it depends on."""
    recipe: str | None = None
    warned: list[tuple[str, str]] = field(default_factory=list)
    """The code, and the station or else the event, of ingest's warnings on its records."""
    _warnings: dict[frozenset[tuple[str, str]], dict[str, str]] = field(default_factory=dict)
    _by_method: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def snapshot(self) -> Snapshot:
        return self.writer.snapshot

    def warn(self, code: Code, message: str, **subject: str) -> None:
        """`subject` is its path, record_id, event_id or station_id."""
        row = {"code": code.name, "message": message} | subject
        self._warnings.setdefault(frozenset(row.items()), row)

    def with_warnings(self, results: Results) -> Results:
        """They go with the first method that has results, and are replaced with those."""
        for method, tables in results.items():
            if tables and self._warnings:
                tables["warnings"] = [row | {"method": method} for row in self._warnings.values()]
                break
        return results

    def stations(self, names: str | Sequence[str] | None) -> list[str]:
        """Of one name, or of a repeatable option's lists."""
        named = [names] if isinstance(names, str) else listed(self.snapshot, names, "station_id")
        return station_ids(self.snapshot, named)

    def earlier_result(self, table: str, which: str) -> pl.DataFrame:
        """The rows of a method, a name or a run, to build on. A file of that name outranks a name."""
        if run_named(self.snapshot.manifest, which) is not None and Path(which).is_file():
            return self.snapshot.scan_files(table, []).collect()
        return self.snapshot.scan_files(table, self.builds_on(table, which)).collect()

    def builds_on(self, table: str, which: str | None = None) -> list[DataFile]:
        """Record which earlier results this run uses, and warn of any that is stale."""
        files = result_files(self.snapshot.manifest, table, which)
        used = sorted({(x.run_id or 0, x.tag) for x in files})
        runs = sorted({run_id for run_id, _ in used})
        self.writer.inputs.setdefault("results", []).append((table, which, runs))
        for run_id, method in used:
            if self.snapshot.why_stale(run_id, method):
                self.notes.append(f"The result of {which or method} is older than the data.")
        return files

    def conclude(self, method: str) -> None:
        """What has been read so far, and the recipe, belong to this one of the run's results."""
        self._by_method[method] = {"reads": sorted(self.reads), "recipe": self.recipe}
        self.reads = set()

    def inputs(self) -> dict[str, Any]:
        """For the run's row in `runs`."""
        parts = self._by_method.values()
        return {
            "reads": sorted(self.reads.union(*(x["reads"] for x in parts))),
            "recipe": ", ".join(x["recipe"] for x in parts) or self.recipe,
            "by_method": self._by_method,
            "warned": self.warned,
            "notes": list(dict.fromkeys(self.notes)),
        }


def q_parameters(q: tuple[float, float] | None) -> dict[str, float | None]:
    return {"q0": q[0] if q else None, "q_exponent": q[1] if q else 0}


def method_name(method: str, component: str) -> str:
    return method if component == "h" else f"{method}_{component}"
