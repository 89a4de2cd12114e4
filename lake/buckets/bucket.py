"""A lake under a prefix of a bucket, laid out as in a folder. Its files are read through the cache."""

import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import xxhash

from sitelake.lake.buckets.cache import Cache
from sitelake.lake.buckets.client import Client, abandon_requests, split
from sitelake.lake.buckets.lease import PROBE, Lease, probe
from sitelake.lake.errors import LakeError
from sitelake.lake.lock import DRAFTS, claimed
from sitelake.lake.manifest import MANIFEST, DataFile, read_manifest
from sitelake.lake.store import SCHEME, STAGING, Store

if TYPE_CHECKING:
    import duckdb

    from sitelake.lake.buckets.parts import Parts

T = TypeVar("T")
R = TypeVar("R")
REQUESTS_AT_ONCE = 8
SMALL_BYTES = 1 << 20
"""The writer's own files under this size wait for their commit, which may never come."""
ABANDONED = timedelta(days=7)


class Bucket(Store):
    """What `Lake.path` is for such a lake. A worker gets only its address."""

    def __init__(self, address: str) -> None:
        bucket, self._prefix = split(address)
        self.client = Client(bucket)
        self.name = self._prefix.rpartition("/")[2] or bucket
        self._lease: Lease | None = None
        self._waiting: dict[str, str | None] = {}
        """For the writer: the key at which each file that it has staged already is, if any."""
        self._lead: timedelta | None = None
        self._checksums: dict[str, str] = {}

    def __str__(self) -> str:
        return f"{SCHEME}{self.client.bucket}/{self._prefix}".rstrip("/")

    def __repr__(self) -> str:
        return repr(str(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bucket) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Bucket, (str(self),)

    @property
    def cache(self) -> Cache:
        return Cache.of_user()

    def key(self, within: str) -> str:
        return f"{self._prefix}/{within}".strip("/")

    def read(self, key: str) -> bytes:
        return self.client.get(self.key(key))[0]

    def replace(self, key: str, content: bytes) -> None:
        if key == MANIFEST:
            assert self._lease
            self._lease.commit(content)
        else:
            self.client.put(self.key(key), content)

    def put(self, key: str, content: bytes) -> None:
        self.client.put(self.key(key), content)
        with self.incoming() as scratch:
            scratch.write_bytes(content)
            self.cache.keep(scratch, entry_name(key, xxhash.xxh3_64_hexdigest(content)))

    def exists(self, key: str) -> bool:
        with suppress(FileNotFoundError):
            return bool(self.client.head(self.key(key)))
        return False

    def names(self, folder: str = "") -> list[str]:
        return self.client.names(self.key(folder))

    def delete(self, keys: Collection[str]) -> None:
        if keys and self._lease:
            self._lease.renew()
        self.client.delete([self.key(x) for x in keys])

    def local(self, key: str, checksum: str | None = None) -> Path:
        """Samples are asked for with no checksum, and anew at each reading."""
        briefly = checksum is None
        if briefly and key not in self._checksums:
            self._checksums = {x.path: x.checksum for x in read_manifest(self).files}
        if (checksum := checksum or self._checksums.get(key)) is None:
            raise FileNotFoundError(f"{self}/{key} has left the lake")
        return self.fetch(key, checksum, entry_name(key, checksum), briefly=briefly)

    def fetch(self, key: str, checksum: str, name: str, *, briefly: bool = False) -> Path:
        """Into the cache under that name, unless it is there."""
        if found := self.cache.find(name, briefly=briefly):
            return found
        for _ in range(2):
            with self.incoming() as scratch:
                if self.client.download(self.key(key), scratch)[1] == checksum:
                    return self.cache.keep(scratch, name, briefly=briefly)
        raise self.damaged(key)

    def damaged(self, key: str) -> "Damaged":
        return Damaged(f"{self}/{key} is not as it was committed; see `sitelake verify`")

    def paths(self, files: Sequence[DataFile]) -> list[Path]:
        cache = self.cache
        found = {x: cache.find(entry_name(x.path, x.checksum)) for x in files}
        lacking = [x for x, path in found.items() if not path]
        found |= zip(
            lacking, at_once(lambda x: self.local(x.path, x.checksum), lacking), strict=True
        )
        return [path for x in files if (path := found[x])]

    def missing(self, files: Sequence[DataFile]) -> list[DataFile]:
        held = {x.key for x in self.client.entries(self._prefix)}
        return [x for x in files if self.key(x.path) not in held]

    def measured(self, file: DataFile) -> tuple[int, str]:
        """Damage on the way is not damage in the store, so a file that differs is fetched again."""
        ask = partial(self.client.download, self.key(file.path), Path(os.devnull))
        found = ask()
        return found if found[1] == file.checksum else ask()

    def scratch(self, name: str) -> Path:
        return self.cache.scratch(name)

    def stage(self, file: DataFile) -> None:
        """Under its final key, where no reader looks until the manifest names it."""
        scratch, waits = self.scratch(file.name), bool(self._lease) and file.size < SMALL_BYTES
        waits &= file.table != "waveforms"
        try:
            if not waits:
                self.client.put(self.key(file.path), scratch)
            self._waiting[file.name] = None if waits else file.path
            name = entry_name(file.path, file.checksum)
            self.cache.keep(scratch, name, briefly=file.table == "waveforms")
        finally:
            scratch.unlink(missing_ok=True)

    def staged(self, file: DataFile) -> Path:
        return self.local(file.path, file.checksum)

    def adopt(self, file: DataFile, source: Store, key: str) -> None:
        if there := source.key_in_bucket(key):
            self.client.copy(there, self.key(file.path))
            self._waiting[file.name] = file.path
        else:
            shutil.copyfile(source.local(key, file.checksum), self.scratch(file.name))
            self.stage(file)

    def place(self, files: Collection[DataFile]) -> None:
        def put(file: DataFile) -> None:
            if (at := self._waiting.pop(file.name, file.path)) is None:
                self.client.put(self.key(file.path), self.staged(file))
            elif at != file.path:  # A result that goes straight into the history.
                self.client.copy(self.key(at), self.key(file.path))

        at_once(put, files)

    @contextmanager
    def locked(self, command: str, *, landing: bool = False) -> Iterator[Store]:
        held = Bucket(str(self))
        held._lead, held._lease = self._probed(), Lease(self.client, self.key, str(self))
        with self.in_use(), held._lease.held(command, landing=landing, lead=held._lead):
            yield held

    def leftovers(self, folders: Collection[str]) -> list[str]:
        """Listed first, and the lease confirmed after, so that even a late deletion is safe."""
        assert self._lease
        if not self._lease.settled:
            return []
        skip, long_ago = len(self.key("x")) - 1, datetime.now(UTC) + self._probed() - ABANDONED
        entries = {x.key[skip:]: x for x in self.client.entries(self._prefix)}
        self._lease.confirm()
        drafts = {key: x for key, x in entries.items() if key.startswith((DRAFTS, PROBE))}
        self.delete([key for key, x in drafts.items() if x.modified < long_ago])
        return [key for key in entries if key.rpartition("/")[0] in folders]

    def draft(self, files: Sequence[DataFile], folder: Path, *, shared: bool) -> Store:
        from sitelake.lake.buckets.draft import BucketDraft

        (folder / STAGING).mkdir(parents=True)
        lands = folder.is_relative_to(self.cache.folder / "drafts")
        return BucketDraft(folder, self, shared and lands, frozenset(x.name for x in files))

    def parts(self, connection: "duckdb.DuckDBPyConnection") -> "Parts":
        from sitelake.lake.buckets.parts import Parts

        return Parts(connection)

    @contextmanager
    def room_for_draft(self) -> Iterator[Path]:
        self._probed()
        with claimed(self.cache.made("drafts")) as folder:
            try:
                yield folder
            finally:
                with suppress(LakeError):
                    key = f"{DRAFTS}/{folder.name}"
                    self.delete([f"{key}/{name}" for name in self.names(key)])

    def check_writable(self) -> None:
        self._probed()

    def in_use(self) -> AbstractContextManager[None]:
        return self.cache.in_use()

    def fault(self) -> str | None:
        try:
            return (
                None
                if self.exists(MANIFEST)
                else f"finds no lake at {self}; check its AWS_* variables"
            )
        except LakeError as error:
            return f"cannot reach the lake: {error}"

    @contextmanager
    def incoming(self) -> Iterator[Path]:
        scratch = self.cache.scratch()
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)

    def _probed(self) -> timedelta:
        if self._lead is None:
            self._lead = probe(self.client, self.key)
        return self._lead


class Damaged(LakeError, OSError):
    """What the store gave is not what the manifest names."""


def entry_name(key: str, checksum: str) -> str:
    """Of the cache. It is the same in the history, and in any copy of the lake."""
    return f"{key.rpartition('/')[0].rpartition('/')[2]}-{checksum}.parquet"


def at_once(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    if len(items := list(items)) < 2:
        return [function(x) for x in items]
    pool = ThreadPoolExecutor(REQUESTS_AT_ONCE)
    tasks = [pool.submit(function, x) for x in items]
    try:
        while wait(
            tasks, 0.05
        ).not_done:  # With Polars loaded, a signal ends no wait without a limit.
            if any(x.done() and x.exception() for x in tasks):
                break
        return [x.result() for x in tasks]
    except KeyboardInterrupt:
        pool.shutdown(wait=False, cancel_futures=True)
        abandon_requests()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
