"""One writer at a time, and any number of drafts. A dead process's lock frees itself."""

import os
import shutil
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from sitelake.lake.errors import LakeError

DRAFTS = ".drafts"
LANDING_WAIT_S = 60.0
_LANDING = "to store a result"


@contextmanager
def write_lock(root: Path, command: str, *, landing: bool = False) -> Iterator[None]:
    """A `landing` holds it briefly, so it waits for others and they wait for it. The rest fail at once."""
    lock, note = FileLock(root / ".lock"), root / ".lock.holder"

    def who() -> str:
        with suppress(OSError):
            return note.read_text()
        return ""

    try:
        deadline = time.monotonic() + LANDING_WAIT_S
        while not _acquired(lock):
            other = who()
            if time.monotonic() > deadline or not worth_waiting(other, landing=landing):
                other = other or "another command"
                raise LakeError(f"{root} is being written by {other}; try again when it ends")
    except OSError as error:
        raise LakeError(f"cannot write to {root}: {error.strerror}") from error
    try:
        note.unlink(missing_ok=True)  # One that a killed command left may be another user's.
        note.write_text(holder(command, landing=landing))
        yield
    finally:
        note.unlink(missing_ok=True)
        lock.release()


def holder(command: str, *, landing: bool) -> str:
    return (
        f"`{command}` (process {os.getpid()} on {socket.gethostname()}, "
        f"since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC)" + f" {_LANDING}" * landing
    )


def worth_waiting(other: str, *, landing: bool) -> bool:
    return landing or not other or other.endswith(_LANDING)


def _acquired(lock: BaseFileLock) -> bool:
    with suppress(Timeout):
        lock.acquire(timeout=0.05)
        return True
    return False


@contextmanager
def claimed(parent: Path) -> Iterator[Path]:
    """The path of a folder to be made, which `clear_drafts` leaves alone meanwhile."""
    parent.mkdir(exist_ok=True)
    folder = parent / uuid.uuid4().hex[:16]
    try:
        with FileLock(folder.with_suffix(".lock")):
            yield folder
    finally:
        clear_drafts(parent)


def clear_drafts(parent: Path) -> None:
    """Delete those whose lock nobody holds."""
    for folder in parent.glob("[0-9a-f]" * 16):
        claim = folder.with_suffix(".lock")
        with suppress(OSError):  # Timeout is one.
            with FileLock(claim, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
            claim.unlink()
