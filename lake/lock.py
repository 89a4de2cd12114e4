"""One writer at a time. The lock is the operating system's, so a dead writer's frees itself."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from sitelake.lake.errors import LakeError


@contextmanager
def write_lock(root: Path, command: str) -> Iterator[None]:
    lock, holder = FileLock(root / ".lock"), root / ".lock.holder"
    try:
        lock.acquire(blocking=False)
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
