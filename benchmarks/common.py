"""What the benchmarks share: timing whole processes, and making their inputs once."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

WORK = Path(os.environ.get("SITELAKE_BENCH", Path(tempfile.gettempdir(), "sitelake-bench")))
SITELAKE = (sys.executable, "-m", "sitelake")
_PEERS = (sys.executable, Path(__file__).with_name("peers.py"))
DATA = Path(
    os.environ.get("SITELAKE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float
    """Of the largest single process, workers included."""

    def __add__(self, other):
        return Cost(self.seconds + other.seconds, max(self.peak_gb, other.peak_gb))

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.peak_gb:.2f} GB"


def measure(*command):
    """Run a command to its end, as a user would."""
    with tempfile.TemporaryFile() as errors:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([str(x) for x in command], stdout=subprocess.DEVNULL, stderr=errors)
        while True:
            try:
                peak = max(peak, *(x.memory_info().rss for x in (process, *process.children(True))))
                process.wait(0.2)
                break
            except (psutil.TimeoutExpired, subprocess.TimeoutExpired, psutil.NoSuchProcess):
                if process.poll() is not None:
                    break
        seconds = time.perf_counter() - started
        if process.returncode:
            errors.seek(0)
            sys.exit(f"{command} failed:\n{errors.read().decode()}")
    return Cost(seconds, peak / 1e9)


def made_once(name, make):
    """A folder under WORK, filled by `make` unless an earlier run did so."""
    folder = WORK / name
    if not (WORK / f"{name}.done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        make(folder)
        (WORK / f"{name}.done").touch()
    return folder


def peer(name, *arguments):
    return measure(*_PEERS, name, *arguments)


def peer_query_s(name, *arguments):
    return float(subprocess.check_output([*_PEERS, name, *arguments]))


def size_mb(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
