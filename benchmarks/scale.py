"""How time and memory grow with the data and with workers. Name cases to run only those."""

import shutil
import subprocess
import sys
from contextlib import ExitStack

from common import LAKE, WORK, ours, run_cases, size_mb
from distributed import Client
from inputs import knet_archive, noise_archive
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
    ingest = ours("ingest", archive, *flags)
    return ingest, ours("spectra", "--recipe", "whole-record", *flags)


def tenfold():
    """It takes 18 GB of disk."""
    totals = []
    for n_files in (15_000, 150_000):
        ingest, spectra = convert(knet_archive(n_files))
        print(f"{n_files:,} files: ingest {ingest}; spectra {spectra}; {size_mb(LAKE):,.0f} MB")
        totals.append((ingest + spectra).seconds)
    print(f"{totals[1] / totals[0]:.1f} times as long (target: 11, and a worker under 1.5 GB)")


def workers():
    """On a cluster started by hand. Its scheduler and the command share the workers' cores."""
    archive, file, times = knet_archive(150_000), WORK / "scheduler.json", []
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
            ingest, spectra = convert(archive, "--scheduler", client.scheduler.address)
            print(f"{count} on the cluster: ingest {ingest}; spectra {spectra}")
            times.append((ingest + spectra).seconds)
    print(f"two are {times[0] / times[1]:.2f} times as fast as one (target: 1.7)")


def month():
    archive = noise_archive("noise-month", stations=1, hours_a_file=24, files_a_station=30)
    print(f"a month of noise: ingest {ours('ingest', archive, '--noise')}; hvsr {ours('hvsr')}")


def _ten_times(n_events, n_stations):
    """Every analysis of a network, and of one with ten times the events, with `--memory 2GB`."""
    costs = {name: [] for name in ANALYSES}
    for n in (n_events, 10 * n_events):
        shutil.rmtree(LAKE, ignore_errors=True)
        shutil.copytree(network_lake(n, n_stations), LAKE)
        for name, flags in ANALYSES.items():
            output = WORK / ("report.html" if name == "report" else "answer.parquet")
            costs[name].append(ours(name, *flags, "--memory", "2GB", "-o", output))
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
    run_cases(tenfold, workers, month, analyses, million)
