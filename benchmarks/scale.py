"""How time and memory grow with the data and with workers. Name cases to run only those."""

import shutil
import subprocess
import sys
from contextlib import ExitStack

from common import LAKE, WORK, measure, ours, run_cases, size_mb
from distributed import Client
from inputs import knet_archive, noise_archive
from network_lake import RECIPE, network_lake

LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
CRAMPED = """
import duckdb, sitelake.cli
connect = duckdb.connect
duckdb.connect = lambda config: connect(config=config | {"memory_limit": "%s"})
sitelake.cli.main()
"""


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


def spill():
    """Analyses of 20 million rows of spectra, with less memory for DuckDB than their steps hold."""
    shutil.copytree(network_lake(), LAKE)
    for name, *flags in (("psr", "--max-pairs", 10_000), ("hvsr",)):
        flags += ["--recipe", RECIPE, "-o", WORK / "answer.parquet"]
        costs = (
            f"{measure(sys.executable, '-c', CRAMPED % limit, name, LAKE, *flags)} with {limit}"
            for limit in ("16GB", "300MB")
        )
        print(f"{name}: {'; '.join(costs)}")


if __name__ == "__main__":
    run_cases(tenfold, workers, month, spill)
