"""How time and memory grow with the data and with workers. Name cases to run only those."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

from common import LAKE, WORK, fastest, made_once, ours, run_cases
from distributed import Client
from inputs import knet_archive, noise_archive
from national import AN_EVENT, write_events
from network_lake import RECIPE, STATIONS_AN_EVENT, network_lake

LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
REFERENCE = "STA500"
ANALYSES = {
    "invert": ("--reference", REFERENCE),
    "ssr": ("--reference", REFERENCE, "--path", "inversion"),
    "psr": ("--recipe", RECIPE, "--max-pairs", 10_000),
    "bedrock": ("--sources", "inversion"),
    "kappa": (),
    "hvsr": (),
    "compare": (),
    "report": (),
}


def convert(archive, *flags):
    shutil.rmtree(LAKE, ignore_errors=True)
    return ours("ingest", archive, "--recipe", "whole-record", *flags)


def one_more():
    """An earthquake added to lakes of 6,000 and 60,000 records."""
    costs = []
    write_events(WORK / "latest", [1200])
    for n in (120, 1200):
        archive = made_once(f"national-{n}", partial(write_events, numbers=range(n)))
        print(f"{n * AN_EVENT:,} records: {convert(archive)}")
        whole = LAKE.rename(WORK / "whole")

        def trial(whole=whole):
            shutil.copytree(whole, LAKE, copy_function=os.link)
            return [ours("ingest", WORK / "latest", "--recipe", "whole-record")]

        costs += fastest(trial)
        shutil.rmtree(whole)
        print(f"one more earthquake: {costs[-1]}", flush=True)
    small, large = costs
    print(
        f"{large.seconds / small.seconds:.2f} times the time (target: 1.3), "
        f"and {large.peak_gb / small.peak_gb:.2f} times the memory (target: 1.2)"
    )


def workers():
    """On a cluster started by hand. Its scheduler and the command share the workers' cores."""
    archive, file, times = knet_archive(60_000), WORK / "scheduler.json", []
    file.unlink(missing_ok=True)
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, f"--scheduler-file={file}"]
            process = subprocess.Popen([*command, *LOOPBACK], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)

        start("scheduler", "--port=0")
        client = stack.enter_context(Client(scheduler_file=str(file)))
        for count in (1, 2):
            start("worker", "--nthreads=1", f"--local-directory={WORK}")
            client.wait_for_workers(count)
            cost = convert(archive, "--scheduler", client.scheduler.address)
            print(f"{count} on the cluster: {cost}")
            times.append(cost.seconds)
    print(f"two are {times[0] / times[1]:.2f} times as fast as one (target: 1.7)")


def month():
    archive = noise_archive("noise-month", stations=1, hours_a_file=24, files_a_station=30)
    print(f"a month of noise: ingest {ours('ingest', archive, '--noise')}; hvsr {ours('hvsr')}")


def nied():
    """NIED's files may not be passed on: SITELAKE_NIED names a folder of yours."""
    print(f"ingest: {ours('ingest', os.environ['SITELAKE_NIED'])}")
    for name in ("borehole", "hvsr", "psr", "kappa", "intensity"):
        print(f"{name}: {ours(name, '-o', WORK / 'answer.parquet')} (target: 1 GB)", flush=True)


def _ten_times(n_events, n_stations):
    """Every analysis of a network, and of one with ten times the events, with `--memory 2GB`."""
    costs = {name: [] for name in ANALYSES}
    for n in (n_events, 10 * n_events):
        shutil.rmtree(LAKE, ignore_errors=True)
        shutil.copytree(network_lake(n, n_stations), LAKE)
        for name, flags in ANALYSES.items():
            output = WORK / ("report.html" if name == "report" else "answer.parquet")
            bound = () if name == "compare" else ("--memory", "2GB")  # It reads only results.
            costs[name].append(ours(name, *flags, *bound, "-o", output))
    print(f"{STATIONS_AN_EVENT * n_events:,} records, and ten times as many:")
    for name, (small, large) in costs.items():
        ratio = large.seconds / small.seconds
        print(f"{name}: {small}; {large}; {ratio:.1f} times as long (target: 11, in 2 GB)")


def analyses():
    _ten_times(200, 1000)


def million():
    """It takes 20 GB of disk, with what spills."""
    _ten_times(2000, 1700)


if __name__ == "__main__":
    run_cases(one_more, workers, month, nied, analyses, million)
