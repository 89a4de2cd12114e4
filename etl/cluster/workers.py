"""Dask, behind one small wrapper: workers started here, or a cluster that is running."""

import logging
import os
import queue
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sitelake.lake.errors import InputError, SitelakeError
from sitelake.lake.manifest import MANIFEST

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

TASKS_A_THREAD = 3
"""Only so many are submitted at once, so that the scheduler never holds a whole archive's plan."""
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")
_NO_PROFILER = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
_WORKERS_DIED = "the workers died, perhaps for lack of memory; run again with fewer --workers"
log = logging.getLogger("sitelake")


@dataclass
class Cluster:
    client: "Client"
    root: Path | None = None
    """The lake, if the workers are not ours and must show that they can use it."""
    processes: Sequence[subprocess.Popen[bytes]] = ()

    @property
    def width(self) -> int:
        return len(self.processes) or max(1, sum(self.client.nthreads().values()))

    def as_they_finish(self, calls: Sequence[Callable[[], T]]) -> Generator[tuple[int, T]]:
        """Each call's number and result. Dask runs a lost worker's calls again on another."""
        from distributed import KilledWorker

        waiting = enumerate(calls)
        running: dict[Any, int] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        fitness = _Fitness(version("sitelake"), self.root) if self.root else None
        while True:
            for number, call in islice(waiting, max(0, TASKS_A_THREAD * self.width - len(running))):
                future = self.client.submit(_Call(call, fitness), pure=False)
                running[future] = number
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=1)
                result = future.result()
            except queue.Empty:
                if self.processes and all(p.poll() is not None for p in self.processes):
                    raise SitelakeError(_WORKERS_DIED) from None
            except KilledWorker as error:
                raise SitelakeError(_WORKERS_DIED) from error
            else:
                yield running.pop(future), result


@contextmanager
def remote_cluster(address: str, root: Path) -> Iterator[Cluster]:
    from distributed import Client

    try:
        client = Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}") from error
    with client:
        if not client.nthreads():
            log.warning("The scheduler at %s has no worker yet; waiting for one.", address)
            client.wait_for_workers(1)
        try:
            faults = client.run(_Fitness(version("sitelake"), root).fault)
        except (ImportError, AttributeError) as error:
            raise InputError(f"a worker lacks this sitelake or its libraries: {error}") from error
        for worker, fault in faults.items():
            if fault:
                raise InputError(f"worker {worker} {fault}")
        yield Cluster(client, root)


@contextmanager
def local_cluster(width: int) -> Iterator[Cluster]:
    """Workers are plain subprocesses: multiprocessing would run the user's script again.

    They are started first, and find the scheduler through a file once it is up.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="sitelake-", ignore_cleanup_errors=True)
        )
        address_file = str(Path(scratch, "scheduler.json"))
        processes = [stack.enter_context(_worker(address_file, scratch)) for _ in range(width)]

        from distributed import Client, LocalCluster

        # Killed workers leave closed connections, which Dask reports even after `silence_logs` ends.
        logging.getLogger("distributed.batched").setLevel(logging.WARNING)
        scheduler = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={
                "dashboard_address": "127.0.0.1:0",
                "dashboard": False,
                "scheduler_file": address_file,
            },
        )
        client = stack.enter_context(Client(stack.enter_context(scheduler), set_as_default=False))
        for process in processes:
            stack.callback(process.kill)  # at once, so that none goes on writing
        yield Cluster(client, processes=processes)


@contextmanager
def _worker(address_file: str, scratch: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [
        sys.executable,
        "-P",
        "-m",
        "sitelake.etl.cluster.process",
        f"--scheduler-file={address_file}",
    ]
    command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--memory-limit=0"]
    command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command += ["--death-timeout=20", f"--local-directory={scratch}"]
    environment = os.environ | dict.fromkeys(_ONE_THREAD, "1") | _NO_PROFILER
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@dataclass(frozen=True)
class _Fitness:
    """What a worker of someone else's cluster must have."""

    version: str
    root: Path

    def fault(self) -> str | None:
        if (theirs := version("sitelake")) != self.version:
            return f"has sitelake {theirs}, not {self.version}"
        if not ((self.root / MANIFEST).exists() and os.access(self.root, os.W_OK)):
            return f"cannot write to {self.root}; it must share the lake under that path"
        return None


@dataclass(frozen=True, repr=False)
class _Call:
    """Hides a task's arguments from Dask, which would search them for keys and nested tasks."""

    call: Callable[[], Any]
    fitness: _Fitness | None
    """Checked again, since a worker can join at any time."""

    def __call__(self) -> Any:
        if self.fitness and (fault := self.fitness.fault()):
            raise InputError(f"a worker that joined later {fault}")
        return self.call()
