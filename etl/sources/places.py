"""Where an input is: on this machine's disks, or at an s3:// address. Both are plain text here."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from sitelake.etl.readers.archives import is_hidden
from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.manifest import MANIFEST
from sitelake.lake.store import SCHEME, is_address, root_of

if TYPE_CHECKING:
    from sitelake.lake.buckets.client import Client, Entry

T = TypeVar("T")


class Found(NamedTuple):
    location: str
    size: int
    stamp: str
    """Its size, its time of change in ns, and something more that changes when the content does."""


def absolute(place: "str | os.PathLike[str]") -> str:
    return str(root_of(place))


def files_at(place: str) -> Iterator[Found]:
    """The file itself, or all below a folder but what is hidden or is in a lake."""
    return iter(_asked(place, _objects)) if is_address(place) else _walk(place, set())


def file_at(place: str) -> Found | None:
    """None if there is no such file, or no way to it."""
    if not is_address(place):
        return next(_walk(place, set()), None) if os.path.isfile(place) else None  # noqa: PTH113
    with suppress(FileNotFoundError, LakeError, InputError):
        return _asked(place, lambda client, key: _found(client, client.head(key)))
    return None


@contextmanager
def on_disk(place: str) -> Iterator[str]:
    """A path at which the file can be read meanwhile. An object that is gone has nothing there."""
    if not is_address(place):
        yield place
        return
    from sitelake.lake.buckets.client import Refused

    with TemporaryDirectory(prefix="sitelake-") as folder:
        try:
            _asked(place, lambda client, key: client.download(key, Path(folder, "object")))
        except (FileNotFoundError, Refused) as error:
            raise InputError(f"cannot be opened: {error}") from None
        yield str(Path(folder, "object"))


def _asked(address: str, ask: Callable[["Client", str], T]) -> T:
    """An open archive may refuse keys that are another store's, and so is asked again with none."""
    from sitelake.lake.buckets.client import Client, Refused, split

    bucket, key = split(address)
    try:
        return ask(Client(bucket), key)
    except Refused:
        with suppress(Refused):
            return ask(Client(bucket, anonymous=True), key)
        raise


def _found(client: "Client", entry: "Entry") -> Found:
    stamp = f"{entry.size}:{int(entry.modified.timestamp()) * 10**9}:{entry.tag}"
    return Found(f"{SCHEME}{client.bucket}/{entry.key}", entry.size, stamp)


def _objects(client: "Client", key: str) -> list[Found]:
    with suppress(FileNotFoundError):
        if key and (entry := client.head(key)).size:
            return [_found(client, entry)]
    if not (entries := client.entries(key)):
        raise InputError(f"{SCHEME}{client.bucket}/{key} does not exist")
    lakes = tuple(
        x.key.removesuffix(MANIFEST) for x in entries if f"/{x.key}".endswith(f"/{MANIFEST}")
    )
    return [
        _found(client, x)
        for x in entries
        if x.size  # An empty object may stand for a folder.
        and not x.key.startswith(lakes)
        and not any(map(is_hidden, x.key[len(key) :].split("/")))
    ]


def _walk(path: str, visited: set[tuple[int, int]]) -> Iterator[Found]:
    """Strings and `os` here: `pathlib` would double the time of an ingest that finds nothing new."""
    try:
        status = os.stat(path)  # noqa: PTH116
        names = sorted(os.listdir(path)) if S_ISDIR(status.st_mode) else None  # noqa: PTH208
    except OSError:  # A broken link or a closed folder: reading it will say so.
        yield Found(path, 0, "")
        return
    if names is None:
        if S_ISREG(status.st_mode):
            stamp = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
            yield Found(path, status.st_size, stamp)
    elif MANIFEST not in names and (status.st_dev, status.st_ino) not in visited:
        visited.add((status.st_dev, status.st_ino))
        for name in names:
            if not is_hidden(name):
                yield from _walk(path + os.sep + name, visited)
