"""A lake as it stood at one commit."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from sitelake.lake.errors import LakeError, QueryError
from sitelake.lake.index import Index, addressed, header_index, query_key
from sitelake.lake.manifest import DataFile, Manifest, read_manifest
from sitelake.lake.results import Standing, current, standing
from sitelake.lake.staleness import Staleness, inputs_of
from sitelake.lake.store import Root, Store, store_of
from sitelake.lake.tables import table_named

T = TypeVar("T")
LEAST_ROWS_DIGESTED = 5000
"""A smaller file is as quickly read as an entry of the index."""


@dataclass(frozen=True)
class Snapshot:
    root: Root
    manifest: Manifest

    @classmethod
    def latest(cls, root: Root) -> "Snapshot":
        return cls(root, read_manifest(root))

    @property
    def store(self) -> Store:
        return store_of(self.root)

    def paths(self, files: Sequence[DataFile]) -> list[Path]:
        """Where they can be read on this machine."""
        return self.store.paths(files)

    def without(self, files: Collection[DataFile]) -> "Snapshot":
        gone = set(files)
        kept = tuple(file for file in self.manifest.files if file not in gone)
        return Snapshot(self.root, replace(self.manifest, files=kept))

    def scan(self, table: str, tag: str | None = None) -> pl.LazyFrame:
        """A table's current rows, or those of one recipe or method."""
        return self.scan_files(table, self.manifest.files_of(table, tag))

    def read(self, table: str, tag: str | None = None) -> pl.DataFrame:
        return self.scan(table, tag).collect()

    def read_run(self, table: str, run_id: int) -> pl.DataFrame:
        """The rows of a result table that one run wrote, whether or not they are current."""
        files = [x for x in self.manifest.files if x.table == table and x.run_id == run_id]
        return self.scan_files(table, sorted(files, key=lambda x: x.tag or "")).collect()

    def waveform_headers(self, files: Sequence[DataFile] | None = None) -> pl.LazyFrame:
        """`waveforms` without the samples, but with the `file` and `row` that hold them."""
        files = self.manifest.files_of("waveforms") if files is None else files
        found = {file: self._headers.find(file.name) for file in files}
        parts = [self._headers_in(file) for file, path in found.items() if not path]
        if paths := [path for path in found.values() if path]:
            parts.insert(0, pl.scan_parquet(paths, glob=False, hive_partitioning=False))
        return pl.concat(parts or [self._headers_in(None)])

    def index_headers(self, *, prune: bool = True) -> None:
        """For a writer. In `waveforms` itself they lie in small row groups, which are slow to scan."""
        files = self.manifest.files_of("waveforms")
        if prune:
            self._headers.keep_only({file.name for file in files})
        for file in files:
            if not self._headers.find(file.name):
                self._headers.add(file.name, self._headers_in(file).collect())

    def digests(
        self, kind: str, table: str, query: Callable[[pl.LazyFrame], pl.LazyFrame]
    ) -> list[pl.DataFrame]:
        """For a writer: a query's answer on each file of a table. The index keeps those of large files."""
        index, answers, keys = Index(self.root, kind), [], []
        asked = query_key(query(self.scan_files(table, [])))
        for file in self.manifest.files_of(table):
            keys.append(key := f"{file.name}-{asked}")
            if path := index.find(key):
                answers.append(pl.read_parquet(path, glob=False))
                continue
            answers.append(query(self.scan_files(table, [file])).collect(engine="streaming"))
            if file.rows >= LEAST_ROWS_DIGESTED:
                index.add(key, answers[-1])
        index.keep_only(keys)
        return answers or [query(self.scan_files(table, [])).collect()]

    @cached_property
    def _headers(self) -> Index:
        return header_index(self.root, self.manifest.format_version)

    def _headers_in(self, file: DataFile | None) -> pl.LazyFrame:
        return addressed(
            self.scan_files("waveforms", [file] if file else []), file.path if file else None
        )

    def results(self) -> pl.DataFrame:
        """The run that each method's tables show, and whether what it was built on has changed."""
        shown = [Standing(method, method, run_id) for method, run_id in current(self.manifest)]
        return self._described(shown).drop("name", "recipe")

    def all_results(self) -> pl.DataFrame:
        """Those and the named ones, each with the recipe that made it."""
        return self._described(standing(self.manifest))

    @cached_property
    def staleness(self) -> Staleness:
        runs = {row["run_id"]: row for row in self.read("runs").iter_rows(named=True)}
        return Staleness(self.root, self.manifest, runs)

    def why_stale(self, run_id: int, method: str | None = None) -> str | None:
        run = self.staleness.runs.get(run_id)
        return self.staleness.why(run, method) if run else None

    def _described(self, results: Sequence[Standing]) -> pl.DataFrame:
        rows = [
            (*x, recipe_of(run, x.method), run["started"], bool(self.staleness.why(run, x.method)))
            for x in results
            if (run := self.staleness.runs.get(x.run_id))
        ]
        schema: dict[str, Any] = {
            "name": pl.String,
            "method": pl.String,
            "run_id": pl.Int32,
            "recipe": pl.String,
            "started": pl.Datetime("us", "UTC"),
            "stale": pl.Boolean,
        }
        return pl.DataFrame(rows, schema, orient="row")

    def without_runs(self, table: str) -> list[DataFile]:
        """The files of a table that are data, and no run's result."""
        return [file for file in self.manifest.files_of(table) if not file.run_id]

    def read_data(self, table: str) -> pl.DataFrame:
        return self.scan_files(table, self.without_runs(table)).collect()

    def scan_files(self, table: str, files: Sequence[DataFile]) -> pl.LazyFrame:
        declared = table_named(table)
        if not files:
            return pl.DataFrame(declared.schema.empty_table()).lazy()
        rows = pl.scan_parquet(self.paths(files), glob=False, hive_partitioning=False)
        if declared.open_ended and len(files) > 1:
            return pl.concat([self.scan_files(table, [x]) for x in files], how="diagonal_relaxed")
        if later := declared.added_after(self.manifest.format_version):
            types = pl.DataFrame(later.empty_table()).schema
            return rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in types.items())
        return rows


def among(column: str, values: pl.Series) -> pl.Expr:
    """Whether a text is one of these. Their bounds let a scan skip the files that hold none."""
    if (values := values.drop_nulls()).is_empty():
        return pl.col(column).is_in([])
    bounds = pl.lit(values.min()), pl.lit(values.max())
    return pl.col(column).is_between(*bounds) & pl.col(column).is_in(values.implode())


def recipe_of(run: Mapping[str, Any], method: str | None = None) -> str | None:
    """The name of the recipe that made a run's result. Format 1 has it only among the settings."""
    recipe = json.loads(run["settings"]).get("recipe")
    stated = recipe.get("name") if isinstance(recipe, dict) else None
    name: str | None = inputs_of(run, method).get("recipe", stated)
    return name


def read_consistently(root: Root, read: Callable[[Snapshot], T]) -> T:
    """Run `read` on the latest commit, and again if a writer removed files from under it."""
    while True:
        snapshot = Snapshot.latest(root)
        try:
            with snapshot.store.in_use():
                return read(snapshot)
        except (OSError, QueryError, pl.exceptions.PolarsError) as error:
            if not (lost := snapshot.store.missing(snapshot.manifest.files)):
                point_to_verify(error)
                raise
            if read_manifest(root).commit == snapshot.manifest.commit:
                raise LakeError(
                    f"{root}/{lost[0].path} is missing; see `sitelake verify`"
                ) from error


def point_to_verify(error: Exception) -> None:
    if "parquet" in str(error).lower():
        error.add_note("If a file of the lake is damaged, `sitelake verify` finds it.")
