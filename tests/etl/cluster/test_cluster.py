"""The same tasks on threads, on local workers, and on a real `dask scheduler` with its workers."""

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from functools import partial

import polars as pl
import psutil
import pytest
from distributed import Client
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import sitelake
from buckets import keys, upload
from sitelake.etl.cluster import workers
from sitelake.etl.cluster.threads import as_they_finish
from sitelake.etl.cluster.workers import Cluster, local_cluster, remote_cluster
from sitelake.etl.records import update as records
from sitelake.etl.sources import update as sources
from support import contents, nied, write

SPECTRA = "FROM spectra ORDER BY record_id, frequency_hz"
LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """An archive, and its lake as one thread makes it."""
    folder = tmp_path_factory.mktemp("alone")
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(write(folder / "in", nied(n_events=8, n_sites=3)), workers=1)
    lake.spectra(workers=1)
    return folder / "in", lake


def assert_same(lake, other):
    assert contents(lake) == contents(other)
    assert_frame_equal(lake.sql(SPECTRA), other.sql(SPECTRA), abs_tol=0)


class Dask:
    """A scheduler on loopback, started as a user would start it."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        self._file = f"--scheduler-file={folder / 'scheduler.json'}"
        self.scheduler = self._start("scheduler", "--port=0")
        self.client = Client(
            scheduler_file=str(folder / "scheduler.json"), timeout=60, set_as_default=False
        )
        stack.callback(self._close)
        self.address = json.loads((folder / "scheduler.json").read_text())["address"]

    def _close(self):
        with suppress(OSError):
            self.client.close(timeout=1)

    def add_workers(self, count, *flags, **environment):
        wanted = len(self.client.nthreads()) + count
        flags += ("--nthreads=1", "--no-nanny", f"--local-directory={self._folder}")
        started = [self._start("worker", *flags, **environment) for _ in range(count)]
        self.client.wait_for_workers(wanted, timeout=60)
        return started

    def _start(self, *arguments, **environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, self._file, *LOOPBACK],
            env=os.environ | environment,
            cwd=self._folder,
            stderr=subprocess.DEVNULL,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        yield Dask(stack, tmp_path)


def test_a_cluster_gives_the_same_lake_though_a_worker_is_killed(dask, alone, lake, monkeypatch):
    victim, _ = dask.add_workers(2)
    monkeypatch.setattr(sources, "BATCH_BYTES", 3e5)
    monkeypatch.setattr(records, "BATCH_SAMPLES", 2e4)
    result_bytes, interrupted, as_they_come = [], [], Cluster.as_they_finish

    def watched(cluster, calls):
        calls = list(calls)
        for number, result in as_they_come(cluster, calls):
            result_bytes.append(len(pickle.dumps(result)))
            if len(result_bytes) == 1:
                victim.kill()
                interrupted.append(len(calls))
            yield number, result

    monkeypatch.setattr(Cluster, "as_they_finish", watched)
    lake.ingest(alone[0], scheduler=dask.address)
    lake.spectra(scheduler=dask.address)
    assert interrupted[0] > 8 and len(dask.client.nthreads()) == 1
    assert_same(lake, alone[1])
    assert max(result_bytes) < 2000  # One record's samples are 70,000.
    assert lake.verify().is_empty()


def test_an_unfit_worker_is_reported_before_it_works(dask, alone, lake, tmp_path):
    other = {"other/sitelake-9.9.dist-info/METADATA": "Name: sitelake\nVersion: 9.9\n"}
    write(tmp_path, other | {"blind.py": "import os\nos.access = lambda *_, **__: False"})
    for flags, environment, message in (
        ((), {"PYTHONPATH": str(tmp_path / "other")}, "has sitelake 9.9, not"),
        (("--preload=blind.py",), {}, "cannot write to .*lake"),
    ):
        dask.add_workers(1, *flags, **environment)
        with pytest.raises(sitelake.InputError, match=f"worker tcp://127.0.0.1:.* {message}"):
            lake.ingest(alone[0], scheduler=dask.address)
        assert lake.sql("SELECT count(*) FROM sources").item() == 0
        late = Cluster(dask.client, dask.address, lake.path)
        with pytest.raises(sitelake.InputError, match=f"joined later {message}"):
            next(late.as_they_finish([int]))
        dask.client.retire_workers(list(dask.client.nthreads()))


@pytest.mark.parametrize(
    ("fault", "message"),
    [("worker", "has had no worker for 3 s"), ("scheduler", "is lost"), ("frozen", "is lost")],
)
def test_a_cluster_that_fails_says_so_and_a_rerun_goes_on(
    dask, alone, lake, monkeypatch, fault, message
):
    [worker] = dask.add_workers(1)
    monkeypatch.setattr(sources, "BATCH_BYTES", 2e5)
    as_they_come = Cluster.as_they_finish

    def failing(cluster, calls):
        for number, result in as_they_come(cluster, calls):
            yield number, result
            monkeypatch.setattr(workers, "PATIENCE_S", 3)
            victim = worker if fault == "worker" else dask.scheduler
            victim.send_signal(signal.SIGSTOP if fault == "frozen" else signal.SIGKILL)

    monkeypatch.setattr(Cluster, "as_they_finish", failing)
    with pytest.raises(sitelake.SitelakeError, match=f"{dask.address} {message}"):
        lake.ingest(alone[0], scheduler=dask.address)
    kept = len(lake.sql("FROM sources"))
    assert 0 < kept < 72 and lake.status().ingest_due
    assert lake.ingest(alone[0], workers=1).unchanged == kept
    lake.spectra(workers=1)
    assert_same(lake, alone[1])


def test_a_scheduler_that_never_has_a_worker(dask, alone, lake, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_S", 1)
    with pytest.raises(sitelake.SitelakeError, match="has had no worker for 1 s"):
        lake.ingest(alone[0], scheduler=dask.address)


def test_a_local_worker_that_cannot_start_gives_its_own_error(alone, lake, tmp_path, monkeypatch):
    write(tmp_path, {"broken/tornado.py": "raise ImportError('libfoo.so is missing')"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "broken"))
    with pytest.raises(
        sitelake.SitelakeError, match=r"failed with ImportError: libfoo\.so is missing"
    ):
        lake.ingest(alone[0], workers=2)


def test_an_address_that_is_no_scheduler(tmp_path):
    with pytest.raises(sitelake.InputError, match="no Dask scheduler answers at nonsense://"):
        remote_cluster("nonsense://127.0.0.1", tmp_path).__enter__()


def test_local_workers_listen_on_loopback_and_have_one_thread_each():
    with local_cluster(2) as cluster:
        cluster.client.wait_for_workers(2, timeout=60)
        probe = "__import__('numpy'), __import__('threadpoolctl').threadpool_info()"
        [(_, pools)] = cluster.as_they_finish([partial(eval, f"({probe})[1]", {})])
        assert {pool["num_threads"] for pool in pools} == {1}
        assert set(cluster.client.nthreads().values()) == {1}
        ours = [psutil.Process(), *(psutil.Process(x.process.pid) for x in cluster.workers)]
        sockets = [x for process in ours for x in process.net_connections() if x.status == "LISTEN"]
        assert len(sockets) >= 3 and {x.laddr.ip for x in sockets} == {"127.0.0.1"}
    assert all(worker.end() for worker in cluster.workers)


def test_threads_share_one_blas_thread_each():
    found = dict(as_they_finish([threadpool_info] * 2, 2))
    assert {pool["num_threads"] for pool in found[0] if pool["user_api"] == "blas"} == {1}


def test_local_workers_give_the_same_lake_even_from_an_unguarded_script(alone, tmp_path):
    script = (
        "import sitelake, sys\nlake = sitelake.open('on-dask')\n"
        "lake.ingest(sys.argv[1], workers=2)\nlake.spectra(workers=2)\n"
        "print('distributed' in sys.modules)"
    )
    write(tmp_path, {"script.py": script})
    run = subprocess.run(
        [sys.executable, "script.py", alone[0]], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, "Traceback" in run.stderr) == (0, "True\n", False)
    assert_same(sitelake.open(tmp_path / "on-dask"), alone[1])


def test_workers_read_and_write_a_bucket_themselves(alone, s3, tmp_path):
    archive, expected = upload(alone[0], f"{s3.bucket()}/archive"), alone[1]
    (tmp_path / "study.toml").write_text(
        f'lake = "{s3.bucket()}/lake"\nscheduler = "ADDRESS"\n[[ingest]]\npaths = ["{archive}"]\n'
        '[ssr]\nreference = "SYN001"\noutput = "ssr.parquet"\n'
    )
    with ExitStack() as stack:
        dask = Dask(stack, tmp_path)
        dask.add_workers(2, SITELAKE_CACHE=str(tmp_path / "theirs"))
        study = tmp_path / "study.toml"
        study.write_text(study.read_text().replace("ADDRESS", dask.address))
        lake = sitelake.run(study, progress=False).lake
        lake.spectra(scheduler=dask.address)
    assert list(tmp_path.glob("theirs/files/waveforms*")) and not list(
        tmp_path.glob("cache/files/waveforms*")
    )
    assert_same(lake, expected)
    assert_frame_equal(
        pl.read_parquet(tmp_path / "ssr.parquet"),
        expected.ssr(reference="SYN001", no_store=True).table,
    )
    assert lake.verify().is_empty() and not any(x.startswith(".drafts") for x in keys(lake.path))
