"""Dask, behind one small wrapper. Tasks are plain functions that never see it."""

import logging
import math
import os
import queue
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from sitelake.lake.errors import InputError, SitelakeError
from sitelake.lake.manifest import MANIFEST

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the units done and the units in all."""

SMALL_JOB_S = 6.0
"""Below this much work on one core, starting workers costs more than it saves."""
# Handing each batch's memory back to the system, only to fault it in again, costs a quarter of the time.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(256 << 20), "MALLOC_MMAP_THRESHOLD_": str(32 << 20)}
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()) or 1


@dataclass(frozen=True)
class Task:
    arguments: tuple[Any, ...]
    units: int
    """Files or records, for the progress bar."""


@dataclass
class Runner:
    """Runs tasks in this process, on local workers started at first need, or on a given cluster."""

    root: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress = lambda *_: None
    _client: "Client | None" = None
    _processes: list[subprocess.Popen[bytes]] = field(default_factory=list)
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
        if self.scheduler:
            return max(1, sum(self._connected().nthreads().values()))
        return self.workers or cores()

    def map(
        self, stage: str, function: Callable[..., T], tasks: Sequence[Task], estimate_s: float
    ) -> Iterator[tuple[Task, T]]:
        """Yield each task with its result as it finishes. `estimate_s` is the time on one core."""
        if not tasks:
            return
        total, done = sum(task.units for task in tasks), 0
        self.progress(stage, done, total)
        worthwhile = self.workers or (estimate_s > SMALL_JOB_S and len(tasks) > 1)
        if self._client or self.scheduler or (worthwhile and self.width > 1):
            results = self._on_cluster(function, tasks)
        else:
            results = ((task, function(*task.arguments)) for task in tasks)
        for task, result in results:
            yield task, result
            done += task.units
            self.progress(stage, done, total)

    def _on_cluster(
        self, function: Callable[..., T], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, T]]:
        from distributed import KilledWorker

        client, waiting = self._connected(), iter(tasks)
        running: dict[Any, Task] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:  # A few at a time, so that the scheduler never holds a whole archive's plan.
            for task in islice(waiting, max(0, 3 * self.width - len(running))):
                future = client.submit(_Call(function, task.arguments), pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=1)
                result = future.result()
            except queue.Empty:
                if self._processes and all(p.poll() is not None for p in self._processes):
                    raise SitelakeError(_WORKERS_DIED) from None
            except KilledWorker as error:
                raise SitelakeError(_WORKERS_DIED) from error
            else:
                yield running.pop(future), result

    def _connected(self) -> "Client":
        if self._client is None:
            start = self._remote(self.scheduler) if self.scheduler else self._local()
            self._client = self._stack.enter_context(start)
        return self._client

    @contextmanager
    def _remote(self, address: str) -> Iterator["Client"]:
        from distributed import Client

        try:
            client = Client(address, timeout="10s", set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}") from error
        with client:
            try:
                answers = client.run(_introduce, str(self.root))
            except ImportError as error:
                raise InputError(f"a worker lacks sitelake or its libraries: {error}") from error
            for worker, (theirs, sees_lake) in answers.items():
                if theirs != version("sitelake"):
                    raise InputError(
                        f"worker {worker} has sitelake {theirs}, not {version('sitelake')}"
                    )
                if not sees_lake:
                    raise InputError(
                        f"worker {worker} cannot write to {self.root}; it must share it"
                    )
            yield client

    @contextmanager
    def _local(self) -> Iterator["Client"]:
        """Workers are plain subprocesses: multiprocessing would run the user's script again."""
        from distributed import Client, LocalCluster

        with (
            tempfile.TemporaryDirectory(prefix="sitelake-", ignore_cleanup_errors=True) as scratch,
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            ) as cluster,
        ):
            command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker"]
            command += [cluster.scheduler_address, "--host=127.0.0.1", "--nthreads=1", "--no-nanny"]
            command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", "--memory-limit=0"]
            command += ["--death-timeout=20", f"--local-directory={scratch}"]
            environment = _KEEP_MEMORY | dict(os.environ) | dict.fromkeys(_ONE_THREAD, "1")
            try:
                for _ in range(self.width):
                    self._processes.append(
                        subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
                    )
                with Client(cluster, set_as_default=False) as client:
                    yield client
            finally:
                for process in self._processes:
                    process.kill()
                    process.wait()


_WORKERS_DIED = "the workers died, perhaps for lack of memory; run again with fewer --workers"


@dataclass(frozen=True, repr=False)
class _Call:
    """Hides a task's arguments from Dask, which would search them for keys and nested tasks."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self) -> Any:
        return self.function(*self.arguments)


def _introduce(root: str) -> tuple[str, bool]:
    return version("sitelake"), Path(root, MANIFEST).exists() and os.access(root, os.W_OK)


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
