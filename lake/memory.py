"""How much memory a command may take, and the shares of it for DuckDB, arrays and workers."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from sitelake.lake.errors import InputError, counted

MB, GB = 10**6, 10**9
LEAST, USUAL = 400 * MB, 2 * GB
PROCESS = 250 * MB
"""What a process holds before it does any work: Python and its libraries."""
TASK = 150 * MB
"""What an ordinary batch of files or records adds to that."""
DATABASE_SHARE, BLOCK_SHARE, THREADS_SHARE = 0.35, 0.06, 0.25


@dataclass
class Budget:
    limit: int
    """Bytes, for the command and its local workers together. What cannot fit in it is refused."""
    aim: int
    """What can spill does so from here on."""
    workers: int | None = None
    """As many as were asked for."""
    task: int = TASK
    bound_by: str = "--memory"

    @property
    def block(self) -> int:
        """The most bytes for one array. Larger ones are worked on in parts, or kept in a file."""
        return int(BLOCK_SHARE * (self.aim - PROCESS))

    @property
    def database_limits(self) -> list[int]:
        """DuckDB's: the usual one, and then any for a statement that cannot do with it."""
        return sorted({int(DATABASE_SHARE * (x - PROCESS)) for x in (self.aim, self.limit)})

    def threads(self, each: int) -> int:
        """How many can work at once, if each holds this many bytes."""
        return max(1, int(THREADS_SHARE * (self.aim - PROCESS) // max(each, 1)))

    def most_workers(self) -> int:
        """One is the command itself; more are processes beside it."""
        return max(1, (self.limit - PROCESS) // (PROCESS + self.task))

    def require(self, n_bytes: float, what: str, remedy: str) -> None:
        """Refuse what needs so many bytes at once."""
        if PROCESS + n_bytes > self.limit:
            raise InputError(
                f"{what} would take about {in_words(PROCESS + n_bytes)}, but {self.bound_by} allows "
                f"{in_words(self.limit)}; {remedy}"
            )

    def require_of_each_task(self, n_bytes: float, what: str, remedy: str) -> None:
        """Unless their number was given, fewer workers run if that makes room."""
        self.require(n_bytes, what, remedy)
        self.task = max(self.task, int(n_bytes))
        if (n := self.workers or 1) > 1:
            fewer = f"lower --workers to {self.most_workers()}"
            self.require(n * (PROCESS + self.task), f"{what} on {counted(n, 'worker')}", fewer)


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget() -> Budget:
    """That of the command which this thread runs, or else the default."""
    return _current.get() or _budget(None)


@contextmanager
def limited(memory: str | int | None, workers: int | None = None) -> Iterator[None]:
    """Run a command within its `--memory`, unless there is no room for its `--workers`."""
    made = _budget(memory, workers)
    if workers:
        made.require_of_each_task(TASK, "the work", "it needs more")
    token = _current.set(made)
    try:
        yield
    finally:
        _current.reset(token)


def _budget(memory: str | int | None, workers: int | None = None) -> Budget:
    limit = max(process_limit(), LEAST)
    if memory is not None and (given := in_bytes(memory)) <= limit:
        return Budget(given, given, workers)
    aim = min(limit, USUAL) if memory is None else limit
    return Budget(limit, aim, workers, bound_by="this machine or job")


def in_bytes(size: str | int, least: int = LEAST) -> int:
    """
    >>> in_bytes("1.5GB"), in_bytes("512 MiB")
    (1500000000, 536870912)
    """
    if match := re.fullmatch(
        r"(\d{1,15}(?:\.\d*)?|\.\d+) *([kmgt])(i?)b?", str(size).strip().lower()
    ):
        size = int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))
    if not isinstance(size, int) or size < least:
        raise ValueError(f"should be a size such as 2GB, and at least {in_words(least)}")
    return size


def in_words(n_bytes: float) -> str:
    return f"{n_bytes / GB:,.1f} GB" if n_bytes >= GB else f"{n_bytes / MB:.0f} MB"


def process_limit() -> int:
    """The least of the machine's memory, the control groups' limits, and what `ulimit -v` leaves."""
    import psutil

    limits = [psutil.virtual_memory().total]
    if sys.platform == "linux":
        import resource

        limits += cgroup_limits(Path("/"))
        if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            held = (
                psutil.Process().memory_info()
            )  # Libraries and threads reserve more than they use.
            limits.append(addresses - (held.vms - held.rss))
    return int(min(limits))


def cgroup_limits(root: Path) -> list[int]:
    """Of this process's group and those above it, in version 2 and in version 1."""
    limits, mount = [], root / "sys/fs/cgroup"
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            names = ["memory.limit_in_bytes"] if controllers else ["memory.max", "memory.high"]
            group = PurePosixPath(path.lstrip("/"))
            for file in (
                mount / controllers / x / y for x in (group, *group.parents) for y in names
            ):
                with suppress(OSError, ValueError):  # No limit is "max", or no file.
                    limits.append(int(file.read_text()))
    return limits
