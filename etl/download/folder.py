"""A centre's folder: the fetched files, and the ledger of what was asked and answered.

A file gets its name only when it is whole, and its line in the ledger after that. So a kill costs
only the requests under way.
"""

import json
import shutil
import threading
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from sitelake.etl.download.intervals import Interval, now
from sitelake.etl.spans import SECOND
from sitelake.lake.disk import flush
from sitelake.lake.errors import InputError

LEDGER, PARTS = "ledger.jsonl", ".parts"
SETTLING = 7 * 86_400 * SECOND
"""For so long, data may still reach a centre and its catalogue may change."""


@dataclass(frozen=True)
class Entry:
    """The answer about a subject, such as a channel, for an interval."""

    subject: str
    start: int
    end: int
    file: str | None = None
    """None if the centre has nothing."""
    size: int = 0
    with_credentials: bool = False
    asked: int = field(default_factory=now)
    query: dict[str, str] | None = None
    """What a catalogue or a list answers, but for its interval."""

    @property
    def interval(self) -> Interval:
        return self.start, self.end

    @property
    def settled(self) -> bool:
        return self.end + SETTLING <= self.asked


class Folder:
    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path, self.read_only, self._lock = path, read_only, threading.Lock()
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        with suppress(FileNotFoundError), (path / LEDGER).open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError):  # What a torn line said is asked again.
                    entry = Entry(**json.loads(line))
                    self._entries[entry.subject].append(entry)

    def entries(self, subject: str) -> list[Entry]:
        """Oldest first, without those whose file has since been deleted or cut."""
        return [x for x in self._entries[subject] if self.has(x)]

    def has(self, entry: Entry) -> bool:
        return not entry.file or self._size(entry.file) == entry.size

    def subjects(self, place: str) -> list[str]:
        return [x for x in self._entries if x.startswith(f"{place}/")]

    def note(self, entries: Iterable[Entry]) -> None:
        with self._lock:
            lines = ""
            for entry in entries:
                self._entries[entry.subject].append(entry)
                lines += "\n" + json.dumps(vars(entry))  # so as never to go on with a torn line
            if not self.read_only:
                with (
                    _writing(self.path),
                    (self.path / LEDGER).open("a", encoding="utf-8") as ledger,
                ):
                    ledger.write(lines)

    def read(self, file: str) -> bytes:
        return (self.path / file).read_bytes()

    def write(self, file: str, data: bytes) -> None:
        if not self.read_only:
            part = self.path / PARTS / uuid.uuid4().hex
            with _writing(self.path / file):
                part.write_bytes(data)
                flush(part)
                (self.path / file).parent.mkdir(parents=True, exist_ok=True)
                part.replace(self.path / file)

    def delete(self, file: str) -> None:
        if not self.read_only:
            (self.path / file).unlink(missing_ok=True)

    def _size(self, file: str) -> int | None:
        with suppress(OSError):
            return (self.path / file).stat().st_size
        return None


@contextmanager
def opened(path: Path, *, read_only: bool) -> Iterator[Folder]:
    """One download at a time writes to a folder."""
    if read_only:
        yield Folder(path, read_only=True)
        return
    lock = FileLock(path / ".lock")
    with _writing(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another download is writing to {path}; try again when it ends"
            ) from None
    try:
        shutil.rmtree(path / PARTS, ignore_errors=True)
        with _writing(path):
            (path / PARTS).mkdir()
        yield Folder(path)
    finally:
        lock.release()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}; mend that and run again, or give --folder"
        ) from error
