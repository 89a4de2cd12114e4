"""Commits: the only way in which a lake changes.

A commit moves staged files into their tables' folders and then replaces the manifest, so it is
seen whole or not at all. Files that no commit names are swept when a writer starts and ends;
after that, the folders hold exactly the current rows.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from sitelake.lake import compaction
from sitelake.lake.errors import LakeError, QueryError
from sitelake.lake.files import Rows, Staging, new_name, to_arrow
from sitelake.lake.index import header_index
from sitelake.lake.manifest import (
    FORMAT_VERSION,
    HISTORY,
    DataFile,
    Manifest,
    check_manifest,
    is_lake,
    renew_spare,
    write_manifest,
)
from sitelake.lake.migration import migrated_files
from sitelake.lake.results import current, standing
from sitelake.lake.snapshot import Snapshot, point_to_verify
from sitelake.lake.store import Root, store_of
from sitelake.lake.tables import DATA_TABLES, HISTORY_TABLES, TABLES

Parts = Iterator[pa.Table | pl.DataFrame]
Results = dict[str, dict[str, Rows | Parts | DataFile]]
"""Tables by method and name. A file is one that `stage_result` gave."""
MOST_ROWS_REWRITTEN = 20_000
_OF_DAMAGE = (FileNotFoundError, QueryError, pl.exceptions.PolarsError, pa.ArrowException)
_OURS = re.compile(r"/[0-9a-f]{16}\.parquet$")


@dataclass(frozen=True)
class Delete:
    """Remove the rows of a table that meet a condition."""

    table: str
    where: pl.Expr


class Writer:
    """One run of one command, holding the lake's lock. Made by `writing`."""

    def __init__(self, root: Root, command: str, settings: Mapping[str, Any]) -> None:
        self.root, self.store = root, store_of(root)
        self.snapshot = Snapshot.latest(root)
        self.staging = Staging(root)
        self.run_id = self.snapshot.manifest.last_run + 1
        self.settings = dict(settings)
        self.inputs: dict[str, Any] = {}
        """What the run read, for its row in `runs`."""
        self.command, self.started = command, datetime.now(UTC)
        self.data_version_seen: int | None = None
        """That of the data which the run worked on, if it is not the lake's own."""
        self._logged: dict[str, Any] | None = None

    def commit(
        self,
        add: Iterable[DataFile] = (),
        *,
        delete: Iterable[Delete] = (),
        drop: Iterable[DataFile] = (),
        outdates: Iterable[str] = (),
        **state: Any,
    ) -> None:
        """Atomically drop whole files, delete rows, and add staged files.

        `outdates` names the parts of the data that this changes, and `state` the manifest's fields.
        """
        before, gone = self.snapshot.manifest, set(drop)
        files = [file for file in before.files if file not in gone]
        for deletion in delete:
            files = self._after(deletion, files)
        files += [file for file in add if file.rows or file.run_id]
        if tuple(files) == before.files:
            if replace(before, **state) != before:
                self._publish(files, **state)
            return
        parts = dict.fromkeys(sorted(outdates), before.data_version + 1)
        data_version = before.data_version + bool(parts)
        self._publish(
            self._with_run(files, data_version),
            data_version=data_version,
            changed={**before.changed, **parts},
            **state,
        )

    def replace_tables(
        self,
        tables: Mapping[str, Rows | pl.LazyFrame],
        *,
        outdates: Iterable[str] = (),
        **state: Any,
    ) -> None:
        """Commit new contents for tables, but for those that have them already.

        Of a long table that is given lazily, only the rows that differ are held and written.
        """
        add, drop, delete = [], [], []
        for table, rows in tables.items():
            files = self.snapshot.without_runs(table)
            old = self.snapshot.scan_files(table, files)
            if isinstance(rows, pl.LazyFrame) and sum(x.rows for x in files) > MOST_ROWS_REWRITTEN:
                rows = pl.concat([old.clear(), rows], how="diagonal")
                differs = _differing(old, rows)
                delete += [Delete(table, differs)] if differs is not None else []
                new = rows.filter(differs if differs is not None else False)
                add.append(self.staging.write(table, new.collect(engine="streaming")))
                continue
            rows = rows.collect() if isinstance(rows, pl.LazyFrame) else rows
            ours, theirs = pl.DataFrame(to_arrow(table, rows)), old.collect()
            order = TABLES[table].order
            if ours.columns != theirs.columns or not ours.sort(order).equals(theirs.sort(order)):
                add.append(self.staging.write(table, ours))
                drop += files
        self.commit(add, drop=drop, delete=delete, outdates=outdates, **state)

    def migrate(self, damaged: Collection[DataFile] = ()) -> None:
        if self.snapshot.manifest.format_version < FORMAT_VERSION:
            files = migrated_files(self.snapshot.without(damaged), self.staging)
            self._publish([*files, *damaged], format_version=FORMAT_VERSION)

    def stage_results(self, results: Results) -> list[DataFile]:
        return [
            rows if isinstance(rows, DataFile) else self.stage_result(method, table, rows)
            for method, tables in results.items()
            for table, rows in tables.items()
        ]

    def stage_result(self, method: str, table: str, rows: Rows | Parts) -> DataFile:
        if isinstance(rows, Iterator):
            parts = (self._with_run_id(table, part) for part in rows)
            file = self.staging.write_parts(table, parts, method)
        else:
            file = self.staging.write(table, self._with_run_id(table, rows), method)
        return replace(file, run_id=self.run_id)

    def commit_results(
        self,
        files: Sequence[DataFile],
        methods: Collection[str],
        name: str | None = None,
        *,
        add: Iterable[DataFile] = (),
        drop: Iterable[DataFile] = (),
        outdates: Iterable[str] = (),
    ) -> None:
        """These methods' earlier results move to the history, but an unnamed one yields to no name."""
        manifest = self.snapshot.manifest
        old = [x for x in manifest.files if x.run_id and x.tag in methods and not x.historic]
        held = {x.tag for x in old if name and x.run_id not in manifest.names.values()}
        old = [x for x in old if x.tag not in held]
        new = [
            *map(self._turned, old),
            *(replace(x, historic=x.historic or x.tag in held) for x in files),
        ]
        names = {**manifest.names, name: self.run_id} if name else manifest.names
        self.commit([*add, *new], drop=[*drop, *old], outdates=outdates, names=names)

    def show_named_results(self) -> None:
        """Where a method's tables have no result, give them its latest named one."""
        manifest = self.snapshot.manifest
        shown = {method for method, _ in current(manifest)}
        by_age = sorted(standing(manifest), key=lambda x: x.run_id)
        latest = {x.method: x.run_id for x in by_age if x.method not in shown}
        files = [x for x in manifest.files if x.run_id and latest.get(str(x.tag)) == x.run_id]
        self.commit(map(self._turned, files), drop=files)

    def filter_staged(self, file: DataFile, unwanted: pl.Expr) -> DataFile:
        """A staged file without the rows that meet a condition."""
        return self._filtered(file, self.staging.path(file), unwanted)

    def scan_staged(self, file: DataFile) -> pl.LazyFrame:
        return pl.scan_parquet(self.staging.path(file), glob=False)

    def staged_headers(self, file: DataFile) -> pl.LazyFrame:
        """Of a staged file of `waveforms`, if possible without opening it."""
        found = header_index(self.root, FORMAT_VERSION).find(file.name)
        return pl.scan_parquet(found, glob=False) if found else self.scan_staged(file)

    def read_staged(self, file: DataFile) -> pl.DataFrame:
        return self.scan_staged(file).collect()

    def compact(self, *, thorough: bool, only: str | None = None) -> None:
        """`only` names one table."""
        for small in compaction.mergeable(self.snapshot.manifest, thorough=thorough):
            if only and small[0].table != only:
                continue
            if small[0].table == "waveforms" and self.settings.get("scheduler"):
                continue  # Samples stay with the cluster.
            files = [
                *self.snapshot.without(small).manifest.files,
                compaction.merged(self.staging, small),
            ]
            self._publish(files)

    def sweep(self) -> None:
        """Remove every file that the last commit does not name."""
        keys = self.store.leftovers([*TABLES, *(f"{HISTORY}/{table}" for table in HISTORY_TABLES)])
        current = {file.path for file in Snapshot.latest(self.root).manifest.files}
        renew_spare(self.root)
        self.store.delete([x for x in keys if x not in current and _OURS.search(x)])

    def _turned(self, file: DataFile) -> DataFile:
        """Staged to move into the history, or out of it."""
        turned = replace(file, name=new_name(), historic=not file.historic)
        self.store.adopt(turned, self.store, file.path)
        return turned

    def _with_run_id(self, table: str, rows: Rows) -> pa.Table:
        data = to_arrow(table, rows).drop_columns("run_id")
        return data.append_column("run_id", pa.repeat(self.run_id, len(data)))

    def _after(self, deletion: Delete, files: list[DataFile]) -> list[DataFile]:
        held = set(self.snapshot.manifest.files)
        theirs = [x for x in files if x.table == deletion.table and not x.run_id]
        committed = [x for x in theirs if x in held]
        paths = dict(zip(committed, self.snapshot.paths(committed), strict=True))
        left = {
            x: self._filtered(x, paths.get(x) or self.staging.path(x), deletion.where)
            for x in theirs
        }
        return [left.get(x, x) for x in files]

    def _filtered(self, file: DataFile, path: Path, unwanted: pl.Expr) -> DataFile:
        marks = pl.scan_parquet(path, glob=False).select(unwanted.fill_null(False)).collect()
        keep = ~marks.to_series().to_numpy()
        if keep.all():
            return file

        def kept() -> Iterator[pa.Table]:
            done = 0
            for group in compaction.row_groups(path):
                yield group.filter(keep[done : done + len(group)])
                done += len(group)

        return self.staging.write_parts(file.table, kept() if keep.any() else [], file.tag)

    def _with_run(self, files: list[DataFile], data_version: int) -> list[DataFile]:
        """Add this run's row to `runs`, or bring it up to date."""
        seen = self.data_version_seen
        row = {
            "run_id": self.run_id,
            "command": self.command,
            "settings": json.dumps(self.settings, default=str),
            "version": version("sitelake"),
            "started": self.started,
            "inputs": json.dumps(self.inputs, default=str),
            "data_version": data_version if seen is None else seen,
        }
        if row == self._logged:
            return files
        if self._logged:
            earlier = Delete("runs", pl.col("run_id") == self.run_id)
            files = self._after(earlier, files)
        self._logged = row
        return [*files, self.staging.write("runs", [row])]

    def _publish(self, files: Sequence[DataFile], **state: Any) -> None:
        before = self.snapshot.manifest
        files = self._one_file_at_least(files)
        self.store.place(set(files) - set(before.files))
        last_run = self.run_id if self._logged else before.last_run
        manifest = replace(
            before, commit=before.commit + 1, last_run=last_run, files=tuple(files), **state
        )
        runs = {file.run_id for file in files}
        manifest = replace(manifest, names={k: x for k, x in manifest.names.items() if x in runs})
        write_manifest(self.root, manifest)
        self.snapshot = Snapshot(self.root, manifest)

    def _one_file_at_least(self, files: Sequence[DataFile]) -> list[DataFile]:
        """An empty table keeps one empty file, so that a bare glob over its folder works."""
        kept = [file for file in files if file.rows or file.run_id]
        empty = {file.table: file for file in files if not file.rows and file.tag is None}
        for table in sorted(DATA_TABLES.keys() - {file.table for file in kept}):
            kept.append(empty.get(table) or self.staging.write(table, []))
        return kept


def _differing(old: pl.LazyFrame, new: pl.LazyFrame) -> pl.Expr | None:
    """Whether a row is more often in one than in the other. None if no row is."""
    row = pl.struct(old.collect_schema().names()).hash().alias("row")
    counts = pl.concat(x.select(row, n=pl.lit(sign)) for x, sign in ((old, -1), (new, 1)))
    odd = counts.group_by("row").sum().filter(pl.col("n") != 0).collect(engine="streaming")
    return row.is_in(odd["row"].implode()) if len(odd) else None


def _check_vacant(root: Root) -> None:
    if is_lake(root):
        return
    check_manifest(root)
    is_file = isinstance(root, Path) and root.exists() and not root.is_dir()
    if is_file or (
        any(not x.startswith(".") for x in store_of(root).names()) and not is_lake(root)
    ):
        raise LakeError(
            f"{root} exists and is not a lake; name a new or empty folder "
            "(the lake comes first, then the inputs)"
        )


@contextmanager
def writing(
    root: Root,
    command: str,
    settings: Mapping[str, Any],
    *,
    create: bool = False,
    landing: bool = False,
) -> Iterator[Writer]:
    """Hold the lake for one command, and first bring it to the present format."""
    if create:
        _check_vacant(root)
    else:
        Snapshot.latest(root)
    with store_of(root).locked(command, landing=landing) as store:
        if not is_lake(store):
            write_manifest(store, Manifest(home=str(root)))
        writer = Writer(store.root, command, settings)
        writer.sweep()
        try:
            if command != "repair":  # which must first know what is damaged
                writer.migrate()
            samples = writer.snapshot.manifest.files_of("waveforms")
            yield writer
            writer.compact(thorough=False)
            if writer.snapshot.manifest.files_of("waveforms") != samples:
                writer.snapshot.index_headers()
        except BaseException as error:
            if isinstance(error, _OF_DAMAGE):
                point_to_verify(error)
            with suppress(LakeError):  # The first error is the one to tell.
                writer.sweep()
            raise
        writer.sweep()
