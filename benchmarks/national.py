"""A national archive, made, ingested and deleted in batches, then inverted.

The argument is the number of records: a million unless given. They take about 12 GB of disk.
"""

import shutil
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
from common import LAKE, WORK, ours, size_mb
from scipy.signal import resample_poly

import sitelake
from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.readers.waveforms.nied import LABEL_WIDTH, LABELS, PRE_TRIGGER
from sitelake.synthetic.archive import nied_files, nied_time, tar_of, write_files
from sitelake.synthetic.waves import simulate
from sitelake.synthetic.world import ROCK, Earthquake, Site, World

N_STATIONS, AN_EVENT, EVENTS_A_BATCH = 1700, 50, 2000
RATE_HZ, DURATION_S = 50, 32
FIRST = datetime(2000, 1, 1, tzinfo=UTC)
BANK_KM, VARIANTS = np.arange(8, 130, 0.5), 3


def bank():
    """Rock records of one earthquake at each of `BANK_KM`: when they start, and their files."""
    degrees = np.sqrt(BANK_KM**2 - 5**2) / distance_and_azimuth(36, 140, 37, 140)[0]
    sites = tuple(Site("BANK", 36 + x, 140, (ROCK,)) for x in degrees)
    quakes = (Earthquake(FIRST, 36, 140, 5, 4.0, 1e7),) * VARIANTS

    def entry(record):
        motion = resample_poly(record.motion["surface"], RATE_HZ, 100, axis=1)
        short = replace(record, motion={"surface": motion[:, : RATE_HZ * DURATION_S]})
        files = {}
        for name, data in nied_files(short).items():
            *lines, body = data.split(b"\n", len(LABELS))
            counts = np.array(body.split(), int)
            files[name[-2:]] = lines, body, np.abs(counts - counts.mean()).max()
        return record.start_time - FIRST, files

    return [
        [entry(x) for x in records]
        for records in simulate(World(0, sites, quakes, 0, scatter_log10=0))
    ]


def event_tar(number, records, places, sites):
    """The nearest stations' files. Their scale factors plant the sites, the source and scatter."""
    random = np.random.default_rng([1, number])
    origin, depth = FIRST + timedelta(hours=10 * number), random.integers(8, 31)
    epicentre = np.round(random.uniform((34.2, 136.2), (37.4, 140.2)), 3)
    km = np.hypot(distance_and_azimuth(*epicentre, *places.T)[0], depth)
    source, files = random.normal(0, 0.3), {}
    for station in (km * random.uniform(1, 1.5, len(km))).argsort()[:AN_EVENT]:
        start, components = records[random.integers(VARIANTS)][
            np.abs(BANK_KM - km[station]).argmin()
        ]
        full_scale = round(6182761 / 10 ** (source + sites[station] + random.normal(0, 0.15)))
        shared = {
            0: nied_time(origin),
            1: epicentre[0],
            2: epicentre[1],
            3: depth,
            5: f"S{station:05}",
        }
        shared |= {6: places[station, 0], 7: places[station, 1]}
        shared |= {9: nied_time(origin + start + PRE_TRIGGER), 15: nied_time(origin + start)}
        shared |= {10: f"{RATE_HZ}Hz", 11: DURATION_S}
        shared[13] = f"3920(gal)/{full_scale}"
        for axis, (template, body, peak) in components.items():
            lines = list(template)
            for i, x in (shared | {14: f"{peak * 3920 / full_scale:.3f}"}).items():
                lines[i] = f"{LABELS[i]:<{LABEL_WIDTH}}{x}".encode()
            files[f"S{station:05}{origin:%y%m%d%H%M}.{axis}"] = b"\n".join([*lines, body])
    return {f"{origin:%Y%m%d%H%M}.tar": tar_of(files)}


@cache
def network():
    """The bank of records, and each station's place and log10 amplification."""
    random = np.random.default_rng(0)
    places = np.round(random.uniform((34, 136), (37.6, 140.4), (N_STATIONS, 2)), 4)
    return bank(), places, random.normal(0, 0.25, N_STATIONS)


def write_events(folder, numbers):
    for number in numbers:
        write_files(folder, event_tar(number, *network()))


def main(n_records):
    _, places, sites = network()
    shutil.rmtree(LAKE, ignore_errors=True)
    n_events, costs = n_records // AN_EVENT, []
    for first in range(0, n_events, EVENTS_A_BATCH):
        folder, last = WORK / f"batch-{first}", min(first + EVENTS_A_BATCH, n_events)
        write_events(folder, range(first, last))
        costs.append(ours("ingest", folder, "--recipe", "s-wave"))
        shutil.rmtree(folder)
        print(f"to {last * AN_EVENT:,} records: {costs[-1]}", flush=True)
    print(f"ingest in all: {sum(costs[1:], costs[0])}; the lake takes {size_mb(LAKE):,.0f} MB")

    reference = np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()
    cost = ours("invert", "--reference", f"S{reference:05}", "-o", WORK / "sites.parquet")
    print(f"invert: {cost}", flush=True)
    lake = sitelake.open(LAKE)
    found = pl.read_parquet(WORK / "sites.parquet").filter(pl.col("frequency_hz").is_between(1, 10))
    planted = sites[found["station_id"].str.slice(1).cast(int)] - sites[reference]
    errors = np.abs(np.log10(found["amplification"].to_numpy()) - planted)
    print(f"records: {lake.sql('SELECT count(*) FROM records').item():,}")
    print(f"{found['station_id'].n_unique()} sites, median error {np.median(errors):.3f} in log10")
    print("Planted Q is 114 f^0.92; found", lake.sql("SELECT q0, exponent FROM path_q_fit").rows())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
