"""One run of an array's windows, on a worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.analytics.array import beams
from sitelake.analytics.array.options import ArrayOptions
from sitelake.etl.records.batches import RecordBatch
from sitelake.etl.records.recording import Recording
from sitelake.etl.spectra.fourier import SharedWindow, shared_spectra
from sitelake.etl.spectra.recipes import Window
from sitelake.lake.files import SampleReader

AXES = {"ns": 0, "ew": 1, "ud": 2}
TAPER = Window(start="continuous", length_s=1, taper=0.1)
LEAST_BINS = 2
LEAST_SHARE = 0.8
"""With fewer of the stations than this, the array's limits no longer hold."""


@dataclass(frozen=True)
class Geometry:
    stations: list[str]
    positions: np.ndarray
    triangle: list[int]
    limits: tuple[float, float]


@dataclass(frozen=True)
class Measured:
    picks: list[pl.DataFrame]
    """Slowness east and north, by window, method and frequency."""
    sums: list[pl.DataFrame]
    """Cross-spectra and powers, summed over the windows, by pair of stations and frequency."""


def measure(
    root: Path,
    batch: RecordBatch,
    windows: Sequence[SharedWindow],
    geometry: Geometry,
    f: np.ndarray,
    options: ArrayOptions,
) -> Measured:
    reader, axis = SampleReader(root), AXES[options["component"]]
    recordings = [
        (geometry.stations.index(row["station_id"]), recording) for row, recording in batch
    ]
    n = len(geometry.stations)
    # By frequency and pair: the cross-spectrum, the first station's power, windows, and raw power.
    cross, own, count, power = np.zeros((len(f), n, n), complex), *np.zeros((3, len(f), n, n))
    picks, independent = [], np.zeros((len(f), n, n))
    for window in windows:
        present = {
            i: x
            for i, x in recordings
            if x.start_time <= window.start + 1000 and window.end <= x.end_time + 1000
        }
        if len(present) < 2:
            continue
        bins, spectra, stations = _spectra(
            reader, present, window, axis, f[-1] * (1 + options["bandwidth"])
        )
        if len(stations) < 2:
            continue
        low, high = np.array([present[i].band for i in stations]).T
        bands = np.abs(bins - f[:, None]) <= options["bandwidth"] * f[:, None]
        n_bins = 2 * options["bandwidth"] * f * window.duration_s
        good = np.flatnonzero(
            (n_bins >= LEAST_BINS) & (f >= low.max()) & (f <= high.min()) & bands.any(axis=1)
        )
        if not len(good):
            continue
        matrices = np.array(
            [spectra[:, bands[k]] @ spectra[:, bands[k]].conj().T / bands[k].sum() for k in good]
        )
        levels = np.einsum("mii->mi", matrices).real
        # Each window weighs the same, so that one passing lorry cannot decide the coherence.
        weight = 1 / levels.mean(axis=1)[:, None, None]
        where = np.ix_(good, np.array(stations), np.array(stations))
        cross[where] += matrices * weight
        own[where] += levels[:, :, None] * weight
        count[where] += 1
        independent[where] += n_bins[good, None, None]
        power[where] += np.log(levels)[:, :, None]
        slowness = _slownesses(bins, spectra, bands[good], matrices, stations, geometry, options)
        picks += [
            pl.DataFrame(
                {
                    "method": method,
                    "frequency_hz": f[good],
                    "east": x[:, 0],
                    "north": x[:, 1],
                    "start_time": window.start,
                }
            )
            for method, x in slowness.items()
        ]
    k, a, b = np.nonzero(count)
    columns = {"real": cross.real, "imag": cross.imag, "own": own, "log_power": power}
    columns |= {"n_windows": count, "n_bins": independent}
    sums = pl.DataFrame(
        {"frequency_hz": f[k], "a": a, "b": b} | {name: x[k, a, b] for name, x in columns.items()}
    )
    event = pl.lit(batch.records["event_id"][0], pl.String).alias("event_id")
    return Measured(
        [pl.concat(picks).with_columns(event)] if picks else [], [sums.with_columns(event)]
    )


def _spectra(
    reader: SampleReader,
    present: dict[int, Recording],
    window: SharedWindow,
    axis: int,
    top_hz: float,
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Spectra of velocity, as Lu and others compare them, at the stations that have the component."""
    bins, spectra, valid, oriented = shared_spectra(
        list(present.values()), reader, window, TAPER, top_hz
    )
    calibrated = np.array([x.calibrated for x in present.values()])
    spectra = spectra[:, axis, 1:].astype(complex)
    spectra[calibrated] /= 2j * np.pi * bins[1:]
    good = valid[:, axis] & (oriented | (axis == AXES["ud"])) & spectra.any(axis=1)
    return bins[1:], spectra[good], np.array(list(present))[good].tolist()


def _slownesses(
    bins: np.ndarray,
    spectra: np.ndarray,
    bands: np.ndarray,
    matrices: np.ndarray,
    stations: list[int],
    geometry: Geometry,
    options: ArrayOptions,
) -> dict[str, np.ndarray]:
    found, slowest = {}, options["min_velocity_m_s"]
    if geometry.triangle and set(geometry.triangle) <= set(stations):
        three, corners = (
            spectra[[stations.index(i) for i in geometry.triangle]],
            geometry.positions[geometry.triangle],
        )
        found["tripartite"] = np.array(
            [beams.tripartite_slowness(bins[x], three[:, x], corners, slowest) for x in bands]
        )
    if (
        len(stations) >= max(4, LEAST_SHARE * len(geometry.stations))
        and beams.spread(positions := geometry.positions[stations]) > 0.05
    ):
        # A beam finds the wavenumber at the band's centre of power, which need not be its middle.
        weights = bands * np.square(np.abs(spectra)).sum(axis=0)
        omega = 2 * np.pi * weights @ bins / weights.sum(axis=1)
        capon = options["beamformer"] == "capon"
        k = beams.strongest_wavenumbers(
            matrices, positions, geometry.limits, omega / slowest, capon
        )
        found["fk"] = k / omega[:, None]
    return found
