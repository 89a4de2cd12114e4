"""A draft of a lake that is in a bucket."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sitelake.lake.buckets.bucket import Bucket, entry_name
from sitelake.lake.lock import DRAFTS
from sitelake.lake.manifest import DataFile
from sitelake.lake.store import STAGING, Folder, Root

if TYPE_CHECKING:
    import duckdb

    from sitelake.lake.buckets.parts import Parts


@dataclass(frozen=True)
class BucketDraft(Folder):
    """Its own files are in its folder, or if other machines made them under `.drafts` in the bucket."""

    base: Bucket
    shared: bool
    inherited: frozenset[str] = field(repr=False)
    """The names of its base's files. A worker needs none."""

    def __reduce__(self) -> tuple[Any, ...]:
        return BucketDraft, (self.path, self.base, self.shared, frozenset())

    @property
    def root(self) -> Root:
        return self

    def has(self, key: str) -> bool:
        return (self.path / key).exists()

    def key_in_bucket(self, key: str) -> str | None:
        return self.base.key(self._shared_key(key)) if self.shared and not self.has(key) else None

    def names(self, folder: str = "") -> list[str]:
        return super().names(folder) or self.base.names(folder)

    def local(self, key: str, checksum: str | None = None) -> Path:
        if self.has(key):
            return self.path / key
        if self.shared and checksum and key.rpartition("/")[2] not in self.inherited:
            with suppress(FileNotFoundError):  # An entry of the index is not the draft's.
                return self.base.fetch(self._shared_key(key), checksum, entry_name(key, checksum))
        return self.base.local(key, checksum)

    def paths(self, files: Sequence[DataFile]) -> list[Path]:
        theirs = [x for x in files if x.name in self.inherited and not self.has(x.path)]
        found = dict(zip(theirs, self.base.paths(theirs), strict=True))
        return [found.get(x) or self.local(x.path, x.checksum) for x in files]

    def parts(self, connection: "duckdb.DuckDBPyConnection") -> "Parts":
        return self.base.parts(connection)

    def scratch(self, name: str) -> Path:
        return super().scratch(name) if self._is_here else self.base.scratch(name)

    def stage(self, file: DataFile) -> None:
        if not self._is_here:
            try:
                self.base.client.put(
                    self.base.key(self._shared_key(file.path)), self.scratch(file.name)
                )
            finally:
                self.scratch(file.name).unlink()

    def staged(self, file: DataFile) -> Path:
        path = super().scratch(file.name)
        return path if path.exists() else self.local(file.path, file.checksum)

    def place(self, files: Collection[DataFile]) -> None:
        super().place([x for x in files if super(BucketDraft, self).scratch(x.name).exists()])

    def fault(self) -> str | None:
        if self.shared or self._is_here:
            return self.base.fault()
        return "cannot hand back what it computes, as nothing may be stored in the lake; drop --scheduler"

    def _shared_key(self, key: str) -> str:
        return f"{DRAFTS}/{self.path.name}/{key.rpartition('/')[2]}"

    @property
    def _is_here(self) -> bool:
        """A worker of a `shared` draft never counts on seeing its folder."""
        return bool(self.inherited) if self.shared else (self.path / STAGING).is_dir()
