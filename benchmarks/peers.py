"""The scripts that sitelake is measured against. Run as `peers.py NAME ARGUMENT...`."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace

import numpy as np


@cache
def _parzen():
    offsets = np.fft.rfftfreq(16384, 0.01)[:, None] - np.geomspace(0.1, 20, 200)
    weights = np.sinc(280 / (151 * 0.2) * offsets / 2) ** 4
    return weights / weights.sum(axis=0)


def _smoothed_spectra(traces):
    """Three components and the horizontal mean, in one product with a cached matrix."""
    rows = [np.abs(np.fft.rfft(x - x.mean(), 16384)) / 100 for x in traces]
    return np.array([*rows, np.hypot(rows[0], rows[1]) / 2**0.5]) @ _parzen()


def knet(folder):
    import obspy

    for north in sorted(Path(folder).rglob("*.NS")):
        traces = [
            obspy.read(str(north.with_suffix(x)), format="KNET")[0] for x in (".NS", ".EW", ".UD")
        ]
        _smoothed_spectra([x.data * x.stats.calib for x in traces])


def ridgecrest(folder):
    import obspy

    inventory = obspy.read_inventory(f"{folder}/stations.xml")
    for north in sorted(Path(folder).rglob("*.HHN.*")):
        traces = [
            obspy.read(str(north).replace("HHN", x), format="MSEED")[0]
            for x in ("HHN", "HHE", "HHZ")
        ]
        _smoothed_spectra([x.remove_response(inventory, "ACC").data for x in traces])


def hvsr(folder):
    import hvsrpy

    before = hvsrpy.settings.HvsrPreProcessingSettings(
        window_length_in_seconds=60, detrend="constant"
    )
    smoothing = {
        "operator": "konno_and_ohmachi",
        "bandwidth": 40,
        "center_frequencies_in_hz": np.geomspace(0.1, 40, 256),
    }
    settings = hvsrpy.settings.HvsrTraditionalProcessingSettings(
        smoothing=smoothing, method_to_combine_horizontals="squared_average"
    )
    for path in sorted(Path(folder).iterdir()):
        hvsrpy.process(
            hvsrpy.preprocess(hvsrpy.read([[str(path)]]), before), settings
        ).mean_curve_peak()


def _rotd50_of(path, periods):
    import obspy

    # pyrotd asks this module, which setuptools no longer has, for its own version.
    sys.modules["pkg_resources"] = SimpleNamespace(get_distribution=distribution)
    import pyrotd

    pyrotd.processes = 1
    a, b = obspy.read(str(path), format="MSEED")
    frequencies = 1 / np.array(periods.split(","), float)
    return pyrotd.calc_rotated_spec_accels(a.stats.delta, a.data, b.data, frequencies, 0.05, [50])


def rotd50(folder, periods, every):
    """A process to each core."""
    files = sorted(Path(folder).glob("*.mseed"))[:: int(every)]
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(_rotd50_of, periods=periods), files))


def _timed_query(sql, **parameters):
    """Prints the query's own time, start-up aside."""
    import duckdb

    started = time.perf_counter()
    duckdb.execute(f"CREATE TABLE answer AS {sql}", parameters)
    print(time.perf_counter() - started)


def group_by(lake):
    _timed_query(
        "SELECT station_id, frequency_hz, avg(log10(amp_h)) FROM read_parquet($spectra) GROUP BY ALL",
        spectra=f"{lake}/spectra/*.parquet",
    )


def self_join(lake, pairs):
    _timed_query(
        """SELECT target_id, reference_id, t.frequency_hz,
                  avg(log10(t.amp_h / r.amp_h)), stddev_samp(log10(t.amp_h / r.amp_h)), count(*)
           FROM read_parquet($pairs)
           JOIN read_parquet($spectra) AS t ON t.station_id = target_id
           JOIN read_parquet($spectra) AS r
               ON r.station_id = reference_id AND r.event_id = t.event_id AND r.frequency_hz = t.frequency_hz
           WHERE t.usable AND r.usable
           GROUP BY ALL""",
        spectra=f"{lake}/spectra/*.parquet",
        pairs=pairs,
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
