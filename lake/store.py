"""Where a lake's bytes are kept: a folder, or a bucket. All else in `lake/` works on either."""

import os
import shutil
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sitelake.lake.disk import checksum, flush, link
from sitelake.lake.errors import InputError
from sitelake.lake.lock import DRAFTS, claimed, clear_drafts, write_lock

if TYPE_CHECKING:
    import duckdb

    from sitelake.lake.buckets.parts import Parts
    from sitelake.lake.manifest import DataFile

SCHEME = "s3://"
STAGING = ".staging"


class Store(ABC):
    """A key is a path within the lake. One that is not there raises FileNotFoundError."""

    @abstractmethod
    def read(self, key: str) -> bytes: ...

    @abstractmethod
    def replace(self, key: str, content: bytes) -> None:
        """In one step, and to outlast a crash. For the manifest, this is the moment of a commit."""

    @abstractmethod
    def put(self, key: str, content: bytes) -> None:
        """An immutable file that can be made again, and so need not outlast a crash."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """Of what lies directly in a folder, which need not exist."""

    @abstractmethod
    def delete(self, keys: Collection[str]) -> None: ...

    @abstractmethod
    def local(self, key: str, checksum: str | None = None) -> Path:
        """Where an immutable file can be read on this machine."""

    def paths(self, files: Sequence["DataFile"]) -> list[Path]:
        return [self.local(x.path, x.checksum) for x in files]

    def missing(self, files: Sequence["DataFile"]) -> list["DataFile"]:
        return [x for x in files if not self.exists(x.path)]

    @abstractmethod
    def measured(self, file: "DataFile") -> tuple[int, str]:
        """The size and the checksum that it has in the store itself."""

    @abstractmethod
    def scratch(self, name: str) -> Path:
        """Where to write a new file, which `stage` then takes."""

    @abstractmethod
    def stage(self, file: "DataFile") -> None:
        """It waits, unseen by readers, until a commit names it."""

    @abstractmethod
    def staged(self, file: "DataFile") -> Path: ...

    def adopt(self, file: "DataFile", source: "Store", key: str) -> None:
        """Stage as `file` what another store has."""
        link(source.local(key, file.checksum), self.scratch(file.name), [os.link])
        self.stage(file)

    @abstractmethod
    def place(self, files: Collection["DataFile"]) -> None:
        """Put staged files at their keys, ahead of the manifest that names them."""

    @abstractmethod
    def locked(self, command: str, *, landing: bool = False) -> AbstractContextManager["Store"]:
        """The store as its one writer has it. A `landing` holds it briefly, and waits for others."""

    @abstractmethod
    def leftovers(self, folders: Collection[str]) -> list[str]:
        """For the writer: the keys in these folders, none of which a later writer can have made."""

    @abstractmethod
    def draft(self, files: Sequence["DataFile"], folder: Path, *, shared: bool) -> "Store":
        """A private lake in a folder, which has these files. Other machines may write to a `shared` one."""

    @abstractmethod
    def room_for_draft(self) -> AbstractContextManager[Path]:
        """A folder for a draft that is to land. Raises OSError if the lake cannot be written to."""

    def check_writable(self) -> None:  # noqa: B027
        """Refuse a store in which commits would not be safe, before anything is written."""

    def key_in_bucket(self, key: str) -> str | None:
        """Where a bucket can copy a draft's file from, if it need not be sent."""
        return None

    def parts(self, connection: "duckdb.DuckDBPyConnection") -> "Parts | None":
        """What fetches parts of long tables for a connection, if whole files are costly."""
        return None

    def in_use(self) -> AbstractContextManager[None]:
        """Meanwhile, the paths that it has given stay good."""
        return nullcontext()

    def fault(self) -> str | None:
        """Why a worker cannot write here."""
        return None

    @property
    def root(self) -> "Root":
        return self


Root: TypeAlias = Path | Store
"""A lake's place. As text it is the path or the address."""


@dataclass(frozen=True)
class Folder(Store):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def root(self) -> Root:
        return self.path

    def read(self, key: str) -> bytes:
        return (self.path / key).read_bytes()

    def replace(self, key: str, content: bytes) -> None:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.draft")
        try:
            part.write_bytes(content)
            flush(part)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
        flush(path.parent)

    def put(self, key: str, content: bytes) -> None:
        (self.path / key).parent.mkdir(parents=True, exist_ok=True)
        (self.path / key).write_bytes(content)

    def exists(self, key: str) -> bool:
        return (self.path / key).exists()

    def names(self, folder: str = "") -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return os.listdir(f"{self.path}/{folder}")  # noqa: PTH208
        return []

    def delete(self, keys: Collection[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    def local(self, key: str, checksum: str | None = None) -> Path:
        return self.path / key

    def measured(self, file: "DataFile") -> tuple[int, str]:
        return (path := self.path / file.path).stat().st_size, checksum(path)

    def scratch(self, name: str) -> Path:
        return self.path / STAGING / f"{name}.part"

    def stage(self, file: "DataFile") -> None:
        flush(self.staged(file))

    def staged(self, file: "DataFile") -> Path:
        return self.scratch(file.name)

    def place(self, files: Collection["DataFile"]) -> None:
        for file in files:
            (self.path / file.path).parent.mkdir(parents=True, exist_ok=True)
            self.staged(file).replace(self.path / file.path)
        for folder in {(self.path / file.path).parent for file in files}:
            flush(folder)

    @contextmanager
    def locked(self, command: str, *, landing: bool = False) -> Iterator[Store]:
        self.path.mkdir(parents=True, exist_ok=True)
        with write_lock(self.path, command, landing=landing):
            shutil.rmtree(self.path / STAGING, ignore_errors=True)
            (self.path / STAGING).mkdir(exist_ok=True)
            try:
                yield self
            finally:
                shutil.rmtree(self.path / STAGING, ignore_errors=True)

    def leftovers(self, folders: Collection[str]) -> list[str]:
        clear_drafts(self.path / DRAFTS)
        return [f"{folder}/{name}" for folder in folders for name in self.names(folder)]

    def draft(self, files: Sequence["DataFile"], folder: Path, *, shared: bool) -> Store:
        """A hard link keeps a file that a writer replaces. Without one, the analysis starts again."""
        ways: list[Callable[[Path, Path], None]] = [os.symlink]
        if folder.is_relative_to(self.path / DRAFTS):
            ways.insert(0, os.link)
        (folder / STAGING).mkdir(parents=True)
        headers = (x.relative_to(self.path).as_posix() for x in self.path.glob(".index/headers*/*"))
        for key in (*(x.path for x in files), *headers):
            with suppress(FileNotFoundError):  # Reading it will say so, if it is needed.
                link(self.path / key, folder / key, ways)
        return Folder(folder)

    def room_for_draft(self) -> AbstractContextManager[Path]:
        return claimed(self.path / DRAFTS)

    def fault(self) -> str | None:
        if os.access(self.path / STAGING, os.W_OK):
            return None
        return f"cannot write to {self.path}; it must share the lake under that path"


def is_address(place: object) -> bool:
    return str(place).lower().startswith(SCHEME)


def root_of(place: "str | os.PathLike[str] | Store") -> Root:
    """From what a user gave. Nothing of object storage is imported for a folder."""
    if isinstance(place, Store):
        return place
    if is_address(place):
        from sitelake.lake.buckets.bucket import Bucket

        return Bucket(str(place))
    if "://" in str(place):
        raise InputError(
            "only a folder or an s3:// address will do; for another store, see AWS_ENDPOINT_URL"
        )
    if str(place).lower().startswith("s3:/"):
        raise InputError(f"{place} should be s3://BUCKET/PREFIX, as text and not as a Path")
    return Path(place).expanduser().resolve()


def store_of(root: Root) -> Store:
    return root if isinstance(root, Store) else Folder(root)
