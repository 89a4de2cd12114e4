"""Synthetic archives of realistic size, made once under the work folder."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
from common import made_once

from sitelake.synthetic.archive import nied_files, write_files
from sitelake.synthetic.waves import simulate
from sitelake.synthetic.world import make_world

STATIONS, DISTINCT_EVENTS = 50, 20


def knet_events(numbers):
    """For each number, a folder name and 150 files of 12,000 samples: one event at 50 stations."""
    world, random = make_world(n_events=DISTINCT_EVENTS), np.random.default_rng(0)
    world = replace(world, sites=tuple(replace(x, borehole_m=None) for x in world.sites))
    texts = []
    for records in simulate(world):
        quiet = random.normal(0, world.noise_m_s2, (len(records), 3, 6000))
        longer = (
            replace(x, motion={"surface": np.hstack([x.motion["surface"], tail])})
            for x, tail in zip(records, quiet, strict=True)
        )
        texts.append({name: data for record in longer for name, data in nied_files(record).items()})
    for number in numbers:  # Later events repeat the first twenty, in other years and days.
        quake, repeat = world.earthquakes[number % DISTINCT_EVENTS], number // DISTINCT_EVENTS
        year = f"{1950 + repeat}/".encode()
        yield (
            f"{1950 + repeat}{quake.origin_time + timedelta(hours=9):%m%d%H%M}",
            {
                f"S{copy}{name}": data.replace(b"2024/", year, 3).replace(
                    b"SYN", b"S%02d" % copy, 1
                )
                for copy in range(STATIONS // len(world.sites))
                for name, data in texts[number % DISTINCT_EVENTS].items()
            },
        )


def knet_archive(n_files):
    def make(folder):
        for name, files in knet_events(range(n_files // (3 * STATIONS))):
            write_files(folder / name, files)

    return made_once(f"knet-{n_files}", make)


def noise_archive(name, stations, hours_a_file, files_a_station):
    """miniSEED at 100 Hz, with a resonance at 2 Hz."""

    def make(folder):
        import obspy

        random, n = np.random.default_rng(0), 360_000
        resonance = 1 + 4 * np.exp(-np.square(np.fft.rfftfreq(n, 0.01) - 2) / 0.2)
        spectra = np.fft.rfft(random.normal(0, 300, (3, n))) * [resonance, resonance, resonance**0]
        hour = np.fft.irfft(spectra).astype(np.int32)
        for station in range(stations):
            for i in range(files_a_station):
                data = np.tile(np.roll(hour, random.integers(n), axis=1), hours_a_file)
                start = obspy.UTCDateTime(2024, 1, 1) + 3600 * hours_a_file * i
                header = {
                    "network": "XX",
                    "station": f"N{station:03}",
                    "sampling_rate": 100,
                    "starttime": start,
                }
                traces = [
                    obspy.Trace(row, header | {"channel": f"HH{x}"})
                    for row, x in zip(data, "NEZ", strict=True)
                ]
                obspy.Stream(traces).write(str(folder / f"N{station:03}-{i:02}.mseed"), "MSEED")

    return made_once(name, make)
