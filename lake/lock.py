"""One writer at a time, and any number of drafts. A dead process's lock frees itself."""

import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from sitelake.lake.errors import LakeError

DRAFTS = ".drafts"
USUAL_WAIT_S = 2.0
"""Long enough for an analysis to land its results."""


@contextmanager
def write_lock(root: Path, command: str, wait_s: float = USUAL_WAIT_S) -> Iterator[None]:
    lock, holder = FileLock(root / ".lock"), root / ".lock.holder"
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        try:
            who = holder.read_text()
        except OSError:
            who = "another command"
        raise LakeError(f"{root} is being written by {who}; try again when it ends") from None
    except OSError as error:
        raise LakeError(f"cannot write to {root}: {error.strerror}") from error
    try:
        holder.write_text(
            f"`{command}` (process {os.getpid()} on {socket.gethostname()}, "
            f"since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC)"
        )
        yield
    finally:
        holder.unlink(missing_ok=True)
        lock.release()


def clear_drafts(root: Path) -> None:
    """Delete those whose lock nobody holds."""
    for folder in (root / DRAFTS).glob("[0-9a-f]" * 16):
        claim = folder.with_suffix(".lock")
        with suppress(OSError):  # Timeout is one.
            with FileLock(claim, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
            claim.unlink()
