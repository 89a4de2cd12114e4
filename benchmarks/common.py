"""What the benchmarks share: timing whole processes, and making their inputs once."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

WORK = Path(os.environ.get("SITELAKE_BENCH", Path(tempfile.gettempdir(), "sitelake-bench")))
TRIALS = int(os.environ.get("SITELAKE_TRIALS", "3"))
LAKE = WORK / "lake"
SITELAKE = (sys.executable, "-m", "sitelake")
_PEERS = (sys.executable, Path(__file__).with_name("peers.py"))
DATA = Path(
    os.environ.get("SITELAKE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    peak_gb: float
    worker_gb: float
    """The peak of its largest local worker, or 0."""
    cpu_s: float
    """With its workers'."""

    def __add__(self, other):
        peaks = max(self.peak_gb, other.peak_gb), max(self.worker_gb, other.worker_gb)
        return Cost(self.seconds + other.seconds, *peaks, self.cpu_s + other.cpu_s)

    def __str__(self):
        worker = f" (a worker {self.worker_gb:.2f} GB)" if self.worker_gb else ""
        return f"{self.seconds:.1f} s ({self.cpu_s:.1f} of CPU), {self.peak_gb:.2f} GB{worker}"


def measure(*command):
    """Run a command to its end, as a user would. Folders that it names are in the system's cache."""
    for folder in (x for x in command if isinstance(x, Path) and x.is_dir() and x != LAKE):
        for path in filter(Path.is_file, folder.rglob("*")):
            path.read_bytes()
    with tempfile.TemporaryFile() as errors:
        started, peak, worker, before = time.perf_counter(), 0, 0, _children_cpu_s()
        process = psutil.Popen([str(x) for x in command], stdout=subprocess.DEVNULL, stderr=errors)
        workers, polls = [], count()
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                if not next(polls) % 10:  # Finding them is slow enough to take the command's time.
                    workers = process.children()
                peak = max(peak, process.memory_info().rss)
                worker = max([worker, *(x.memory_info().rss for x in workers)])
                process.wait(0.1)
        seconds = time.perf_counter() - started
        if process.returncode:
            errors.seek(0)
            sys.exit(f"{command} failed:\n{errors.read().decode()}")
    return Cost(seconds, peak / 1e9, worker / 1e9, _children_cpu_s() - before)


def _children_cpu_s():
    return sum(os.times()[2:4])


def made_once(name, make):
    """A folder under WORK, filled by `make` unless an earlier run did so."""
    folder = WORK / name
    if not (WORK / f"{name}.done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        make(folder)
        (WORK / f"{name}.done").touch()
    return folder


def ours(command, *arguments):
    return measure(*SITELAKE, command, LAKE, *arguments)


def run_cases(*cases):
    """Those named on the command line, or all, each with no lake at its start."""
    by_name = {case.__name__: case for case in cases}
    for name in sys.argv[1:] or by_name:
        shutil.rmtree(LAKE, ignore_errors=True)
        by_name[name]()
    shutil.rmtree(LAKE, ignore_errors=True)


def fastest(trial):
    """The least of each cost or time that a trial gives, over several, each with no lake at its start."""
    trials = []
    for _ in range(TRIALS):
        shutil.rmtree(LAKE, ignore_errors=True)
        trials.append(trial())
    return [min(costs) for costs in zip(*trials, strict=True)]


def peer(name, *arguments):
    return measure(*_PEERS, name, *arguments)


def peer_query_s(name, *arguments):
    return float(subprocess.check_output([*_PEERS, name, *arguments]))


def size_mb(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
