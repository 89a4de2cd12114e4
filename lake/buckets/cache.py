"""This machine's copies of immutable files, within a bound, shared by all its processes.

An entry comes into being by a rename, once its checksum has been seen. Its time of change is then set
to `SEALED`, so that one which has been touched since is not trusted, and its time of access says when
it was last wanted. What a running command has wanted stays until that ends, unless it was wanted `briefly`,
which counts as having been wanted long before.
"""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.lock import claimed, clear_drafts
from sitelake.lake.memory import in_bytes

USUAL_SIZE = "10GB"
SEALED = 10**18
ABANDONED_S, LONG_BEFORE_S = 86_400, 30 * 86_400


@dataclass(frozen=True)
class Cache:
    folder: Path
    most_bytes: int
    _added: ClassVar[int] = 0

    @classmethod
    def of_user(cls) -> "Cache":
        home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "sitelake")
        size = os.environ.get("SITELAKE_CACHE_SIZE") or USUAL_SIZE
        try:
            most_bytes = in_bytes(size, least=0)
        except ValueError:
            raise InputError(
                f"SITELAKE_CACHE_SIZE is {size}; it should be a size such as 5GB"
            ) from None
        return cls(
            Path(os.environ.get("SITELAKE_CACHE") or home).expanduser().absolute(), most_bytes
        )

    def find(self, name: str, *, briefly: bool = False) -> Path | None:
        with suppress(OSError):
            if (status := (path := self.folder / "files" / name).stat()).st_mtime_ns == SEALED:
                os.utime(path, ns=(max(status.st_atime_ns, _now(briefly)), SEALED))
                return path
        return None

    def scratch(self, name: str | None = None) -> Path:
        """A path for a file on its way in."""
        return self.made("incoming") / (name or uuid.uuid4().hex)

    def keep(self, scratch: Path, name: str, *, briefly: bool = False) -> Path:
        Cache._added += scratch.stat().st_size
        if Cache._added > self.most_bytes / 10:
            self.trim()
        os.utime(scratch, ns=(_now(briefly), SEALED))
        return scratch.replace(self.made("files") / name)

    def made(self, name: str) -> Path:
        """Only its user may read it, as the lake may be private."""
        try:
            if not (folder := self.folder / name).is_dir():
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                folder.mkdir(0o700, exist_ok=True)
        except OSError as error:
            raise LakeError(
                f"cannot keep a cache in {self.folder}: {error.strerror}; set SITELAKE_CACHE"
            ) from None
        return folder

    @contextmanager
    def in_use(self) -> Iterator[None]:
        try:
            with claimed(self.made("users")) as folder:
                folder.mkdir()
                yield
        finally:
            self.trim()

    def trim(self) -> None:
        """Delete what was wanted longest ago."""
        Cache._added, now = 0, time.time_ns()
        for path, status in _statuses(self.made("incoming")):
            if now - status.st_ctime_ns > ABANDONED_S * 10**9:
                path.unlink(missing_ok=True)
        entries = sorted(_statuses(self.made("files")), key=lambda x: x[1].st_atime_ns)
        if (excess := sum(x.st_size for _, x in entries) - self.most_bytes) <= 0:
            return
        clear_drafts(self.made("users"))
        since = min((x.st_mtime_ns for _, x in _statuses(self.made("users"))), default=2 * now)
        for path, _ in entries:
            with suppress(OSError):
                status = path.stat()
                if excess > 0 and status.st_atime_ns < since:
                    path.unlink()
                    excess -= status.st_size


def _now(briefly: bool) -> int:
    return time.time_ns() - briefly * LONG_BEFORE_S * 10**9


def _statuses(folder: Path) -> Iterator[tuple[Path, os.stat_result]]:
    for path in folder.iterdir():
        with suppress(OSError):
            yield path, path.stat()
