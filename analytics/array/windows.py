"""One run of a layout's windows, on a worker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.array import beams
from sitelake.analytics.array.layouts import LEAST_SHARE, SLACK, Layout
from sitelake.analytics.array.options import ArrayOptions
from sitelake.etl.records.batches import RecordBatch
from sitelake.etl.records.recording import Recording
from sitelake.etl.spectra.fourier import SharedWindow, shared_spectra
from sitelake.etl.spectra.recipes import Window
from sitelake.lake.files import SampleReader
from sitelake.lake.store import Root

AXES = {"ns": [0], "ew": [1], "ud": [2], "transverse": [0, 1]}
TAPER = Window(start="continuous", length_s=1, taper=0.1)
LEAST_BINS = 2
EDGE = 0.97
"""A pick beyond this share of the search's reach is at its edge."""
_LEVEL = {"bin_hz": pl.Float64, "log_power": pl.Float64}
PICK = pl.Schema(
    {"method": pl.String(), "start_time": pl.Int64(), "at_edge": pl.Boolean()}
    | dict.fromkeys(("frequency_hz", "east", "north", "beam_power", "over_chance"), pl.Float64())
)
"""Slowness east and north, NaN if the window gives none, and how well one wave explains it."""
SUMS = ("real", "imag", "own", "log_power", "n_windows", "n_bins")
"""The cross-spectrum and the first station's power, scaled by each window's level; the logarithm
of that power; and counts."""


@dataclass(frozen=True)
class Measured:
    sums: dict[str, np.ndarray]
    """Over the windows, by frequency and pair: `SUMS`, `coherency`, and the centre of power `omega`."""
    picks: pl.DataFrame
    levels: pl.DataFrame
    """The array's unsmoothed power, as a sum of logarithms over `n` windows."""

    @classmethod
    def total(cls, parts: Sequence["Measured"]) -> "Measured":
        sums = {name: np.sum([x.sums[name] for x in parts], axis=0) for name in parts[0].sums}
        return cls(sums, pl.concat(x.picks for x in parts), pl.concat(x.levels for x in parts))

    def mean(self, name: str) -> np.ndarray:
        """NaN where a pair has no window."""
        count = self.sums["n_windows"]
        return np.where(count > 0, self.sums[name] / count.clip(1), np.nan)


def measure(
    root: Root,
    batch: RecordBatch,
    windows: Sequence[SharedWindow],
    layout: Layout,
    f: np.ndarray,
    options: ArrayOptions,
) -> Measured:
    reader, axes, n = SampleReader(root), AXES[options["component"]], len(layout.points)
    recordings = [(layout.stations.index(row["station_id"]), x) for row, x in batch]
    sums = {name: np.zeros((len(f), n, n)) for name in (*SUMS, "omega")}
    sums["coherency"] = np.zeros((len(f), n, n), complex)
    picks, unsmoothed = [], []
    for window in windows:
        present = {
            i: x
            for i, x in recordings
            if x.start_time <= window.start + SLACK and window.end <= x.end_time + SLACK
        }
        if len(present) < 2:
            continue
        bins, spectra, stations = _spectra(
            reader, present, window, axes, f[-1] * (1 + options["bandwidth"])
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
        parts = (spectra[:, :, band] for band in bands[good])
        matrices = np.array([x[:, None] @ x.conj().transpose(0, 2, 1) / x.shape[2] for x in parts])
        cross, coherencies = np.einsum("mccij->mij", matrices), beams.coherencies(matrices)
        levels = np.einsum("mii->mi", cross).real
        # Each window weighs the same, so that one passing lorry cannot decide the coherence.
        weight = 1 / levels.mean(axis=1)[:, None, None]
        where = np.ix_(good, np.array(stations), np.array(stations))
        sums["real"][where] += cross.real * weight
        sums["imag"][where] += cross.imag * weight
        sums["own"][where] += levels[:, :, None] * weight
        sums["log_power"][where] += np.log(levels)[:, :, None]
        sums["n_windows"][where] += 1
        sums["n_bins"][where] += n_bins[good, None, None]
        sums["coherency"][where] += np.einsum("mccij->mij", coherencies)
        power = np.square(np.abs(spectra)).sum(axis=0)
        typical = np.log(np.maximum(np.median(power, axis=0), np.finfo(float).tiny))
        unsmoothed.append(pl.DataFrame({"bin_hz": bins, "log_power": typical}))

        # A beam finds the wavenumber at the band's centre of power, which need not be its middle.
        weights = bands[good] * power.sum(axis=0)
        omega = 2 * np.pi * weights @ bins / weights.sum(axis=1)
        sums["omega"][where] += omega[:, None, None]
        seen = _Seen(stations, bins, spectra, bands[good], coherencies, omega)
        for method, among, k, at_edge in _wavenumbers(seen, layout, options):
            positions, size = layout.positions[stations][among], len(among)
            beam = beams.beam_power(coherencies[..., among, :][..., among], positions, k)
            pick = {
                "method": method,
                "frequency_hz": f[good],
                "start_time": window.start,
                "east": k[:, 0] / omega,
                "north": k[:, 1] / omega,
                "beam_power": beam,
                "over_chance": beam * np.sqrt(size * (size - 1) * n_bins[good]),
                "at_edge": at_edge,
            }
            picks.append(pl.DataFrame(pick).cast(PICK).select(list(PICK)))
    levels = pl.concat([pl.DataFrame(schema=_LEVEL), *unsmoothed]).group_by("bin_hz")
    return Measured(
        sums,
        pl.concat([pl.DataFrame(schema=PICK), *picks]),
        levels.agg(pl.sum("log_power"), n=pl.len()),
    )


def _spectra(
    reader: SampleReader,
    present: dict[int, Recording],
    window: SharedWindow,
    axes: list[int],
    top_hz: float,
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Spectra of velocity, as Lu and others compare them, by component, station and bin."""
    bins, spectra, valid, oriented = shared_spectra(
        list(present.values()), reader, window, TAPER, top_hz
    )
    calibrated = np.array([x.calibrated for x in present.values()])
    spectra = spectra[:, axes, 1:].astype(complex)
    spectra[calibrated] /= 2j * np.pi * bins[1:]
    good = (valid[:, axes] & spectra.any(axis=2)).all(axis=1) & (oriented | (axes == AXES["ud"]))
    return bins[1:], spectra[good].transpose(1, 0, 2), np.array(list(present))[good].tolist()


@dataclass(frozen=True)
class _Seen:
    """One window, at the stations that have it, in each of its bands."""

    stations: list[int]
    bins: np.ndarray
    spectra: np.ndarray
    bands: np.ndarray
    coherencies: np.ndarray
    omega: np.ndarray


def _wavenumbers(
    seen: _Seen, layout: Layout, options: ArrayOptions
) -> Iterator[tuple[str, list[int], np.ndarray, np.ndarray]]:
    """Each method, which of the window's stations it used, its k, and whether that is at the edge."""
    slowest, positions = options["min_velocity_m_s"], layout.positions[seen.stations]
    reach = seen.omega / slowest
    if "tripartite" in layout.limits and set(layout.triangle) <= set(seen.stations):
        three = [seen.stations.index(i) for i in layout.triangle]
        spectra, corners = seen.spectra[0, three], positions[three]
        k = seen.omega[:, None] * np.array(
            [
                beams.tripartite_slowness(seen.bins[x], spectra[:, x], corners, slowest)
                for x in seen.bands
            ]
        )
        yield "tripartite", three, k, np.hypot(*k.T) > EDGE * reach
    if len(positions) < max(4, LEAST_SHARE * len(layout.points)) or beams.spread(positions) <= 0.05:
        return
    for method in {"fk", "love_fk"} & set(layout.limits):
        search = (seen.coherencies, positions, layout.wavenumbers, reach)
        k = beams.strongest_wavenumbers(*search, options["beamformer"] == "capon")
        if method == "love_fk":
            k[~beams.is_transverse(*search, k)] = np.nan
        yield method, list(range(len(positions))), k, np.hypot(*k.T) > EDGE * reach
