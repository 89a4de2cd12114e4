"""A private copy of one commit, made of links, in which an analysis works without the lock.

The spectra that it has to compute are committed there as in any lake. `land` then moves them and
its results into the real one, in a single commit.
"""

import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from sitelake.lake.compaction import row_groups
from sitelake.lake.manifest import MANIFEST, DataFile, Manifest, manifest_bytes, write_manifest
from sitelake.lake.results import standing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Results, Writer, writing


class Draft(Writer):
    """Made by `drafting`."""

    def __init__(self, folder: Path, base: Snapshot, command: str, settings: Mapping[str, Any]):
        store = base.store.draft(
            base.manifest.files, folder, shared=bool(settings.get("scheduler"))
        )
        store.put(MANIFEST, manifest_bytes(base.manifest))
        super().__init__(store.root, command, settings)
        self.folder = folder
        self.base = base
        self.data_version_seen = base.manifest.data_version
        self.temporary: tempfile.TemporaryDirectory[str] | None = None
        """Its folder, if that is outside the lake; such a draft never lands."""
        self._beside, self._given_up = ThreadPoolExecutor(1), False
        self._ahead: list[Future[DataFile]] = []

    def stage_ahead(self, method: str, table: str, parts: Iterator[pa.Table]) -> None:
        """Write one long table of the results while the analysis goes on. It must not use DuckDB."""
        wanted = takewhile(lambda _: not self._given_up, parts)
        stage = partial(self.stage_result, method, table, wanted)
        self._ahead.append(self._beside.submit(copy_context().run, stage))

    def stage_results(self, results: Results) -> list[DataFile]:
        """With those that were begun ahead."""
        return super().stage_results(results) + [task.result() for task in self._ahead]

    def stop_staging(self) -> None:
        self._given_up = True
        self._beside.shutdown(cancel_futures=True)

    def land(
        self,
        results: Sequence[DataFile] = (),
        methods: Collection[str] = (),
        name: str | None = None,
        patiently: bool = True,
    ) -> int:
        """Commit what was computed here, and these staged results. Returns their run_id."""
        with writing(self.base.root, self.command, self.settings, landing=patiently) as writer:
            writer.inputs, writer.started = self.inputs, self.started
            ours, base, theirs = (x.manifest for x in (self.snapshot, self.base, writer.snapshot))
            added, dropped = self._computed() if self._fits(theirs) else ([], [])
            if theirs.data_version != base.data_version:
                writer.data_version_seen = base.data_version
            outdated = (x for x, version in ours.changed.items() if version > base.data_version)
            files = [self._handed(x, self._staged_key(x), writer) for x in results]
            if rival := self._overtaken_by(writer.snapshot, methods, name):
                self.inputs["notes"].append(
                    f"Run {rival} took its place meanwhile, so this is kept only as run {writer.run_id}."
                )
                files, methods, name = [replace(x, historic=True) for x in files], (), None
            writer.commit_results(
                files,
                methods,
                name,
                add=[self._handed(x, x.path, writer) for x in added],
                drop=dropped,
                outdates=outdated if added else (),
            )
        self.base = self.snapshot
        return writer.run_id

    def keep_computed(self, *, patiently: bool = False) -> bool:
        """Land the spectra alone. Returns whether the lake has, or may by now have, all of them."""
        if not self._computed()[0]:
            return True
        if not self.temporary:
            self.land(patiently=patiently)
        return not self.temporary

    def detach(self, tables: Collection[str]) -> None:
        """Keep only this run's results and copies of these tables, so as to outlive the commit."""
        files = self.snapshot.manifest.files
        kept = dict.fromkeys(x for x in files if x.run_id == self.run_id or x.table in tables)
        for file, source in zip(kept, self.snapshot.paths([*kept]), strict=True):
            if source.is_symlink() or not source.is_relative_to(self.folder):
                shutil.copyfile(source, self.store.scratch(file.name))
                self.store.place([file])
        self.store.delete([x.path for x in files if x not in kept])
        write_manifest(self.root, replace(self.snapshot.manifest, files=tuple(kept)))

    def _overtaken_by(
        self, now: Snapshot, methods: Collection[str], name: str | None
    ) -> int | None:
        """A run that has taken this one's name or method since it began, and has the better right.

        That is one of another command, or one that saw newer data.
        """
        base, places = self.base.manifest, [name] if name else methods
        later = (
            x.run_id
            for x in standing(now.manifest)
            if x.name in places and x.run_id > base.last_run
        )
        for run in filter(None, map(now.staleness.runs.get, later)):
            if run["command"] != self.command or run["data_version"] > base.data_version:
                return int(run["run_id"])
        return None

    def _computed(self) -> tuple[list[DataFile], list[DataFile]]:
        """The files that this draft has added to its base, and those that it has dropped."""
        ours, base = (
            [x for x in snapshot.manifest.files if x.rows and x.table != "runs"]
            for snapshot in (self.snapshot, self.base)
        )
        kept = set(ours) & set(base)
        return [x for x in ours if x not in kept], [x for x in base if x not in kept]

    def _fits(self, theirs: Manifest) -> bool:
        """Whether what was computed is still right and new. If not, it is computed again at need."""
        kinds = {("recipes", None)} | {(x.table, x.tag) for part in self._computed() for x in part}
        before, now = (
            {x for x in manifest.files if x.rows and (x.table, x.tag) in kinds}
            for manifest in (self.base.manifest, theirs)
        )
        return before == now and theirs.data_version == self.base.manifest.data_version

    def _staged_key(self, file: DataFile) -> str:
        return self.staging.path(file).relative_to(self.folder).as_posix()

    def _handed(self, file: DataFile, key: str, writer: Writer) -> DataFile:
        """Staged for the writer, and with its run_id, which another run may have taken meanwhile."""
        if writer.run_id == self.run_id or not (file.run_id or file.table == "recipes"):
            writer.store.adopt(file, self.store, key)
            return file
        path = self.store.local(key, file.checksum)
        renumbered = pl.col("run_id").replace(self.run_id, writer.run_id)
        parts = (pl.DataFrame(x).with_columns(renumbered) for x in row_groups(path))
        staged = writer.staging.write_parts(file.table, parts, file.tag)
        return replace(staged, run_id=file.run_id and writer.run_id)


@contextmanager
def drafting(
    base: Snapshot, command: str, settings: Mapping[str, Any], *, in_lake: bool
) -> Iterator[Draft]:
    """In a lake that cannot be written to, the draft is temporary whatever was asked."""
    with ExitStack() as stack:
        folder = None
        with suppress(OSError):
            folder = stack.enter_context(base.store.room_for_draft()) if in_lake else None
        temporary = None if folder else tempfile.TemporaryDirectory(prefix="sitelake-")
        draft = Draft(Path(temporary.name if temporary else folder or ""), base, command, settings)
        draft.temporary = temporary
        try:
            yield draft
        except BaseException:
            draft.stop_staging()
            with suppress(Exception):  # The first error is the one to tell.
                draft.keep_computed()
            raise
        draft.stop_staging()
