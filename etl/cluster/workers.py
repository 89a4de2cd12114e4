"""Dask, behind one small wrapper: workers started here, or a cluster that is running."""

import logging
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sitelake.lake.errors import InputError, SitelakeError
from sitelake.lake.store import Root, store_of

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

TASKS_A_THREAD = 3
"""Only so many are submitted at once, so that the scheduler never holds a whole archive's plan."""
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")
_NO_PROFILER = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
PATIENCE_S = 30.0
"""How long a scheduler may be silent, or be without a worker."""
_GO_ON = "what was committed stays, and the same command goes on from there"
log = logging.getLogger("sitelake")


@dataclass(frozen=True)
class LocalWorker:
    process: subprocess.Popen[bytes]
    errors: Path

    def end(self) -> str | None:
        """How it ended, if it has."""
        if (code := self.process.poll()) is None:
            return None
        if code < 0:
            name = signal.Signals(-code).name
            return f"was ended by {name}" + ", perhaps for lack of memory" * (name == "SIGKILL")
        lines = [x for x in self.errors.read_text(errors="replace").splitlines() if x.strip()]
        told = [x for x in lines if re.match(r"[\w.]*(Error|Exception)\b", x)] or lines
        return f"failed with {told[-1].strip() if told else f'exit status {code}'}"


@dataclass
class Cluster:
    client: "Client"
    address: str
    root: Root | None = None
    """The lake, if the workers are not ours and must show that they can use it."""
    workers: Sequence[LocalWorker] = ()
    width: int = 1
    _staffed: float = field(default_factory=time.monotonic)
    """When it was last seen to have a worker."""

    def as_they_finish(self, calls: Iterable[Callable[[], T]]) -> Generator[tuple[int, T]]:
        """Each call's number and result. Dask runs a lost worker's calls again on another."""
        from distributed import KilledWorker
        from distributed.protocol.pickle import dumps

        waiting = enumerate(calls)
        running: dict[Any, int] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        fitness = _Fitness(version("sitelake"), self.root) if self.root else None
        self._staffed = time.monotonic()
        while True:
            for number, call in islice(waiting, max(0, TASKS_A_THREAD * self.width - len(running))):
                if self.client.status != "running":
                    raise self._lost()
                future = self.client.submit(_Call(dumps(call), fitness), pure=False)
                running[future] = number
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                self.has_workers()
                continue
            if future.cancelled():
                raise self._lost()
            try:
                result = self.answered(future.result, patiently=True)
            except KilledWorker as error:
                raise SitelakeError(
                    f"each worker that tried one task died, perhaps for lack of memory; {_GO_ON}"
                ) from error
            yield running.pop(future), result
            self._staffed = time.monotonic()

    def has_workers(self) -> bool:
        """Whether there are any now. It raises an error once there is no hope of one."""
        if self.workers:
            if all(ends := [x.end() for x in self.workers]):
                raise SitelakeError(f"no local worker is left: the last {ends[-1]}; {_GO_ON}")
            return True
        if threads := sum(self.answered(self.client.nthreads).values()):
            self.width, self._staffed = threads, time.monotonic()
        elif time.monotonic() - self._staffed > PATIENCE_S:
            raise SitelakeError(
                f"the scheduler at {self.address} has had no worker for {PATIENCE_S:g} s; start "
                f"one; {_GO_ON}"
            )
        return bool(threads)

    def answered(self, ask: Callable[[], T], *, patiently: bool = False) -> T:
        """On a thread, since Dask waits without end for a scheduler that has stopped answering.

        A result that was lost with its worker is waited for `patiently`, while there are others.
        """
        answer: Future[T] = Future()

        def work() -> None:
            try:
                answer.set_result(ask())
            except BaseException as error:
                answer.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        deadline = time.monotonic() + PATIENCE_S
        while not wait([answer], 0.5).done:
            if patiently:
                self.has_workers()
            elif self.client.status != "running" or time.monotonic() > deadline:
                raise self._lost()
        error = answer.exception()
        if error and (_is_broken_link(error) or self.client.status != "running"):
            raise self._lost() from error
        return answer.result()

    def _lost(self) -> SitelakeError:
        return SitelakeError(f"the scheduler at {self.address} is lost; {_GO_ON}")


def _is_broken_link(error: BaseException) -> bool:
    from distributed.comm.core import CommClosedError

    return isinstance(error, CommClosedError | CancelledError) or "trying to connect" in str(error)


@contextmanager
def remote_cluster(address: str, root: Root) -> Iterator[Cluster]:
    from distributed import Client

    try:
        client = Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}") from error
    cluster = Cluster(client, address, root)
    with _quiet():
        try:
            if not cluster.has_workers():
                log.warning("The scheduler has no worker yet; waiting %g s for one.", PATIENCE_S)
            while not cluster.has_workers():
                time.sleep(0.2)
            try:
                faults = cluster.answered(
                    lambda: client.run(_Fitness(version("sitelake"), root).fault)
                )
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"a worker lacks this sitelake or its libraries: {error}"
                ) from error
            for worker, fault in faults.items():
                if fault:
                    raise InputError(f"worker {worker} {fault}")
            yield cluster
        finally:
            with suppress(OSError):  # A lost scheduler does not answer this either.
                client.close(timeout=3)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a broken connection many times over, with tracebacks."""
    loggers = [logging.getLogger(x) for x in ("distributed", "distributed.client")]
    levels = [x.level for x in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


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
        workers = [stack.enter_context(_worker(address_file, scratch, i)) for i in range(width)]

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
        for worker in workers:
            stack.callback(worker.process.kill)  # at once, so that none goes on writing
        yield Cluster(client, scheduler.scheduler_address, workers=workers, width=width)


@contextmanager
def _worker(address_file: str, scratch: str, number: int) -> Iterator[LocalWorker]:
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
    errors = Path(scratch, f"worker-{number}.log")
    with (
        errors.open("wb") as file,
        subprocess.Popen(command, env=environment, stderr=file) as process,
    ):
        try:
            yield LocalWorker(process, errors)
        finally:
            process.kill()


@dataclass(frozen=True)
class _Fitness:
    """What a worker of someone else's cluster must have."""

    version: str
    root: Root

    def fault(self) -> str | None:
        if (theirs := version("sitelake")) != self.version:
            return f"has sitelake {theirs}, not {self.version}"
        return store_of(self.root).fault()


@dataclass(frozen=True, repr=False)
class _Call:
    """Hides a task's arguments from the scheduler, which would unpack them and search them for keys."""

    pickled: bytes
    fitness: _Fitness | None
    """Checked again, since a worker can join at any time."""

    def __call__(self) -> Any:
        if self.fitness and (fault := self.fitness.fault()):
            raise InputError(f"a worker that joined later {fault}")
        return pickle.loads(self.pickled)()
