"""Running a stage's tasks: on Dask workers or, where starting those would take longer, on threads.

Tasks are plain functions, and cannot tell which.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from sitelake.etl.cluster.threads import as_they_finish, cores
from sitelake.etl.cluster.workers import Cluster, local_cluster, remote_cluster
from sitelake.lake.errors import InputError
from sitelake.lake.memory import budget

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the units done and the units in all."""

SMALL_JOB_S = 8.0
"""Below this much work on one core, starting workers costs more than sharing one interpreter."""


@dataclass(frozen=True)
class Task:
    arguments: tuple[Any, ...]
    units: int
    """Files or records, for the progress bar."""


@dataclass
class Runner:
    """Local workers are started at first need, and serve the command's later stages too."""

    root: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress = lambda *_: None
    _cluster: Cluster | None = None
    _stack: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        if self.workers and self.scheduler:
            raise InputError("give either workers or a scheduler, not both")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def width(self) -> int:
        """How many tasks can be expected to run at once."""
        return (
            self._connected().width
            if self.scheduler
            else self.workers or min(cores(), budget().most_workers())
        )

    def map(
        self, stage: str, function: Callable[..., T], tasks: Sequence[Task], estimate_s: float
    ) -> Iterator[tuple[Task, T]]:
        """Yield each task with its result as it finishes. `estimate_s` is the time on one core."""
        if not tasks:
            return
        total, done = sum(task.units for task in tasks), 0
        self.progress(stage, done, total)
        calls = [partial(function, *task.arguments) for task in tasks]
        large = self.workers or (estimate_s > SMALL_JOB_S and len(tasks) > 1)
        if self._cluster or self.scheduler or (large and self.width > 1):
            results = self._connected().as_they_finish(calls)
        else:
            results = as_they_finish(calls, self.width)
        # After an error, running tasks must end before the writer clears their files away.
        for number, result in self._stack.enter_context(closing(results)):
            yield tasks[number], result
            done += tasks[number].units
            self.progress(stage, done, total)

    def _connected(self) -> Cluster:
        if self._cluster is None:
            self._cluster = self._stack.enter_context(
                remote_cluster(self.scheduler, self.root)
                if self.scheduler
                else local_cluster(self.width)
            )
        return self._cluster


def batch_bounds(sizes: Sequence[float], most: float, width: int) -> list[tuple[int, int]]:
    """Cut a sequence into even runs of about `most` in size or less, enough to keep workers busy."""
    total = sum(sizes)
    count = math.ceil(total / most)
    if total > most / 4:
        count = -(-count // width) * width
    bounds, start, reached = [], 0, 0.0
    for end, size in enumerate(sizes, 1):
        reached += size
        if reached >= total / max(count, 1) > 0 or end == len(sizes):
            bounds.append((start, end))
            start, reached = end, 0.0
    return bounds
