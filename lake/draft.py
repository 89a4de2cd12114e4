"""A private copy of one commit, made of links, in which an analysis works without the lock.

The spectra that it has to compute are committed there as in any lake. `land` then moves them and
its results into the real one, in a single commit.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from sitelake.lake.compaction import row_groups
from sitelake.lake.files import STAGING
from sitelake.lake.index import INDEX
from sitelake.lake.lock import DRAFTS, clear_drafts
from sitelake.lake.manifest import MANIFEST, DataFile, Manifest, manifest_bytes, write_manifest
from sitelake.lake.results import standing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Writer, writing


class Draft(Writer):
    """Made by `drafting`."""

    def __init__(self, folder: Path, base: Snapshot, command: str, settings: Mapping[str, Any]):
        (folder / STAGING).mkdir(parents=True)
        # A hard link keeps a file that a writer replaces. Without one, the analysis starts again.
        ways: list[Callable[[Path, Path], None]] = [os.symlink]
        if folder.is_relative_to(base.root / DRAFTS):
            ways.insert(0, os.link)
        for file in base.manifest.files:
            with suppress(FileNotFoundError):  # Reading it will say so, if it is needed.
                _link(base.root / file.path, folder / file.path, ways)
        for path in (base.root / INDEX).glob("headers*/*"):
            with suppress(FileNotFoundError):
                _link(path, folder / path.relative_to(base.root), ways)
        # It need not outlast a crash.
        (folder / MANIFEST).write_bytes(manifest_bytes(base.manifest))
        super().__init__(folder, command, settings)
        self.base = base
        self.data_version_seen = base.manifest.data_version
        self.temporary: tempfile.TemporaryDirectory[str] | None = None
        """Its folder, if that is outside the lake; such a draft never lands."""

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
            files = [self._handed(x, self.staging.path(x), writer) for x in results]
            if rival := self._overtaken_by(writer.snapshot, methods, name):
                self.inputs["notes"].append(
                    f"Run {rival} took its place meanwhile, so this is kept only as run {writer.run_id}."
                )
                files, methods, name = [replace(x, historic=True) for x in files], (), None
            writer.commit_results(
                files,
                methods,
                name,
                add=[self._handed(x, self.root / x.path, writer) for x in added],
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
        for file in files:
            path = self.root / file.path
            if file in kept and path.is_symlink():
                shutil.copyfile(path, self.staging.path(file))
                self.staging.path(file).replace(path)
            elif file not in kept:
                path.unlink(missing_ok=True)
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

    def _handed(self, file: DataFile, path: Path, writer: Writer) -> DataFile:
        """Staged for the writer, and with its run_id, which another run may have taken meanwhile."""
        if writer.run_id == self.run_id or not (file.run_id or file.table == "recipes"):
            _link(path, writer.staging.path(file), [os.link])
            return file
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
        folder = base.root / DRAFTS / uuid.uuid4().hex[:16]
        try:
            if in_lake:
                stack.enter_context(_claimed(folder))
        except OSError:
            in_lake = False
        temporary = None if in_lake else tempfile.TemporaryDirectory(prefix="sitelake-")
        draft = Draft(Path(temporary.name) if temporary else folder, base, command, settings)
        draft.temporary = temporary
        try:
            yield draft
        except BaseException:
            with suppress(Exception):  # The first error is the one to tell.
                draft.keep_computed()
            raise


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """A writer's sweep clears away every draft that nobody holds."""
    folder.parent.mkdir(exist_ok=True)
    claim = folder.with_suffix(".lock")
    try:
        with FileLock(claim):
            yield
    finally:
        clear_drafts(folder.parent.parent)


def _link(source: Path, target: Path, ways: Sequence[Callable[[Path, Path], None]]) -> None:
    """In the first way that the file system allows, or else by copying."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for link in ways:
        with suppress(OSError):
            link(source, target)
            return
    shutil.copyfile(source, target)
