"""One writer at a time, and any number of drafts. A dead process's lock frees itself."""

import os
import shutil
import socket
import time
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
    lock, holder = FileLock(root / ".lock"), root / ".lock.holder"

    def who() -> str:
        with suppress(OSError):
            return holder.read_text()
        return ""

    try:
        deadline = time.monotonic() + LANDING_WAIT_S
        while not _acquired(lock):
            other = who()
            if time.monotonic() > deadline or not (
                landing or not other or other.endswith(_LANDING)
            ):
                other = other or "another command"
                raise LakeError(f"{root} is being written by {other}; try again when it ends")
    except OSError as error:
        raise LakeError(f"cannot write to {root}: {error.strerror}") from error
    try:
        holder.write_text(
            f"`{command}` (process {os.getpid()} on {socket.gethostname()}, "
            f"since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC)" + f" {_LANDING}" * landing
        )
        yield
    finally:
        holder.unlink(missing_ok=True)
        lock.release()


def _acquired(lock: BaseFileLock) -> bool:
    with suppress(Timeout):
        lock.acquire(timeout=0.05)
        return True
    return False


def clear_drafts(root: Path) -> None:
    """Delete those whose lock nobody holds."""
    for folder in (root / DRAFTS).glob("[0-9a-f]" * 16):
        claim = folder.with_suffix(".lock")
        with suppress(OSError):  # Timeout is one.
            with FileLock(claim, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
            claim.unlink()
