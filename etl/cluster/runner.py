"""Running a stage's tasks: on Dask workers or, where starting those would take longer, on threads.

Tasks are plain functions, and cannot tell which.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, Self, TypeVar

from sitelake.etl.cluster.threads import as_they_finish, cores
from sitelake.etl.cluster.workers import Cluster, local_cluster, remote_cluster
from sitelake.etl.kernels import Kernel
from sitelake.lake.errors import InputError
from sitelake.lake.memory import budget
from sitelake.lake.store import Root

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the units done and the units in all."""

SMALL_JOB_S = 8.0
"""Below this much work on one core, starting workers costs more than sharing one interpreter."""
COMPILED_JOB_S = 4.0
"""Above this much, the kernels are compiled without waiting to see whether that pays."""


@dataclass(frozen=True, eq=False)
class Task:
    arguments: tuple[Any, ...]
    units: int
    """Files or records, for the progress bar."""
    cost_s: float = 0
    """Its time on one core, roughly."""


@dataclass
class Runner:
    """Local workers are started at first need, and serve the command's later stages too."""

    root: Root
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
        costed = [replace(task, cost_s=estimate_s / len(tasks)) for task in tasks]
        given = dict(zip(costed, tasks, strict=True))
        for task, result in self.stream(stage, function, costed, sum(x.units for x in tasks)):
            yield given[task], result

    def stream(
        self, stage: str, function: Callable[..., T], tasks: Iterable[Task], expected_units: int
    ) -> Iterator[tuple[Task, T]]:
        """The same for tasks that are made as they are needed, so that only a few are held."""
        waiting, first, cost_s = iter(tasks), list[Task](), 0.0
        for task in waiting:
            first.append(task)
            if (cost_s := cost_s + task.cost_s) > SMALL_JOB_S and len(first) > 1:
                break
        if not first:
            return
        running: dict[int, Task] = {}
        total, done = expected_units, 0

        def calls() -> Iterator[Callable[[], T]]:
            nonlocal total
            made = 0
            for number, task in enumerate(chain(first, waiting)):
                running[number], made = task, made + task.units
                total = max(total, made)
                yield partial(_run, function, task.arguments, cost_s > COMPILED_JOB_S)
            total = made

        self.progress(stage, done, total)
        large = self.workers or (cost_s > SMALL_JOB_S and len(first) > 1)
        if self._cluster or self.scheduler or (large and self.width > 1):
            results = self._connected().as_they_finish(calls())
        else:
            results = as_they_finish(calls(), min(self.width, len(first)))
        # After an error, running tasks must end before the writer clears their files away.
        for number, result in self._stack.enter_context(closing(results)):
            yield (task := running.pop(number)), result
            done += task.units
            self.progress(stage, done, total)

    def _connected(self) -> Cluster:
        if self._cluster is None:
            self._cluster = self._stack.enter_context(
                remote_cluster(self.scheduler, self.root)
                if self.scheduler
                else local_cluster(self.width)
            )
        return self._cluster


def _run(function: Callable[..., T], arguments: tuple[Any, ...], compiled: bool) -> T:
    if compiled:
        Kernel.patience_s = 0
    return function(*arguments)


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
