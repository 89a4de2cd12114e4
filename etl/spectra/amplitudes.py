"""Spectra for a batch of records, run on a worker."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from sitelake.etl import brune
from sitelake.etl.records.quality import sta_lta_ranges
from sitelake.etl.records.recording import Recording
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.fourier import (
    EW,
    NS,
    UD,
    H,
    Segment,
    detrended,
    fft_length,
    smoothed_amplitudes,
    taper_energy,
)
from sitelake.etl.spectra.lines import Crests, Line
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.smoothing import matrix, smooth
from sitelake.etl.spectra.usable import above_noise
from sitelake.etl.spectra.windows import Placement, Timing, place_windows
from sitelake.lake.files import Rows, SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.schema import TEXT

SAMPLES_AT_ONCE = 400_000  # of one component; small enough to stay in the processor's cache
_DETRENDED_AT_ONCE = 60_000
USUAL_CORNER_HZ = 2.0
Records = Iterable[tuple[dict[str, Any], Recording]]


@dataclass(frozen=True)
class _Window:
    record: dict[str, Any]
    logged: dict[str, Any]
    """Its row of `windows`."""
    signal: Segment
    noise: Segment | None
    corner_hz: float | None


class SpectraMaker:
    """Takes records one by one, and transforms their windows some at a time."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self._log: list[dict[str, Any]] = []
        self._keys: list[tuple[dict[str, Any], int]] = []
        self._values: list[dict[str, np.ndarray]] = []
        self._crests: dict[str, tuple[Recording, Crests]] = {}
        self._waiting: list[_Window] = []
        self._n_waiting_samples = 0

    def add(self, record: dict[str, Any], recording: Recording, reader: SampleReader) -> None:
        for window in _windows(self.recipe, record, recording, reader, self._log):
            self._waiting.append(window)
            self._n_waiting_samples += max(window.signal.counts.shape[1], 4096)
            if self._n_waiting_samples >= SAMPLES_AT_ONCE:
                self._transform()

    def tables(self) -> tuple[Rows, Rows]:
        """The rows of `windows` and of `spectra`."""
        recipe, values = self.recipe, self._values
        if self._waiting:
            self._transform()
        if recipe.for_noise:
            lines = {name: _lines(recipe, *heard) for name, heard in self._crests.items()}
            for row in self._log:
                row["machine_lines"] = lines.get(row["record_id"], [])
        if not values:
            return self._log, []
        columns = {name: np.concatenate([part[name] for part in values]) for name in values[0]}
        return self._log, _long_table(recipe, self._keys, columns)

    def staged(self, staging: Staging) -> list[DataFile]:
        if not self._log:
            return []
        tables = zip(("windows", "spectra"), self.tables(), strict=True)
        return [staging.write(name, rows, self.recipe.name) for name, rows in tables]

    def _transform(self) -> None:
        recipe, windows = self.recipe, self._waiting
        self._waiting, self._n_waiting_samples = [], 0
        self._keys += [(window.record, window.logged["window_index"]) for window in windows]
        hear = partial(_hear, windows, self._crests) if recipe.for_noise else None
        amplitudes = smoothed_amplitudes([window.signal for window in windows], recipe, hear)
        self._values.append(_columns(recipe, windows, amplitudes))


def compute_spectra(staging: Staging, recipe: Recipe, batch: Records) -> list[DataFile]:
    """Stage the `spectra` and `windows` rows of the batch."""
    return spectra_of(SampleReader(staging.root), recipe, batch).staged(staging)


def spectra_of(reader: SampleReader, recipe: Recipe, batch: Records) -> SpectraMaker:
    maker = SpectraMaker(recipe)
    for record, recording in batch:
        maker.add(record, recording, reader)
    return maker


def timing_of(record: dict[str, Any], recording: Recording) -> Timing:
    p_s, s_s = (
        None if record[name] is None else (record[name] - recording.start_time) / SECOND
        for name in ("p_time", "s_time")
    )
    magnitude = record["magnitude"]
    corner = None if magnitude is None else float(brune.corner_hz(brune.moment_nm(magnitude)))
    return Timing(
        recording.rate_hz,
        recording.n_samples,
        p_s,
        s_s,
        record["hypocentral_km"],
        corner,
        "buried" in record["flags"],
    )


def _windows(
    recipe: Recipe,
    record: dict[str, Any],
    recording: Recording,
    reader: SampleReader,
    log: list[dict[str, Any]],
) -> Iterator[_Window]:
    counts, timing = recording.counts(reader), timing_of(record, recording)
    places = place_windows(recipe, timing)
    signals: Iterable[tuple[Segment, dict[str, float]]] = (
        _level_windows(counts, recording, places)
        if recipe.for_noise and not places[0].skipped
        else [(Segment(counts[:, x.signal.start : x.signal.stop], recording), {}) for x in places]
    )
    for index, (place, (signal, measured)) in enumerate(zip(places, signals, strict=True)):
        skipped = place.skipped
        if not skipped and not signal.has_whole_row:
            skipped = "every component has a gap, a spike or clipping in it, or is dead"
        names = {"recipe": recipe.name, "record_id": record["record_id"], "window_index": index}
        log.append(names | _described(place, recording) | measured | {"skipped": skipped})
        if not skipped:
            quiet = counts[:, place.noise.start : place.noise.stop]
            noise = Segment(quiet, recording) if place.noise else None
            yield _Window(record, log[-1], signal, noise, timing.corner_hz)


def _described(place: Placement, recording: Recording) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for prefix, samples in (("", place.signal), ("noise_", place.noise)):
        if samples:
            row[f"{prefix}start_time"] = recording.time_at(samples.start)
            row[f"{prefix}duration_s"] = len(samples) / recording.rate_hz
    return row


def _level_windows(
    counts: np.ndarray, recording: Recording, places: Sequence[Placement]
) -> Iterator[tuple[Segment, dict[str, float]]]:
    """Evenly spaced windows, detrended some at a time, with their range of STA/LTA."""
    n, step = len(places[0].signal), places[1].signal.start if len(places) > 1 else 1
    windows = sliding_window_view(counts, n, axis=1)[:, ::step].swapaxes(0, 1)[: len(places)]
    at_once = _DETRENDED_AT_ONCE // n + 1
    for first in range(0, len(windows), at_once):
        level = detrended(windows[first : first + at_once])
        ranges = sta_lta_ranges(level, recording.rate_hz).tolist()
        for rows, (least, most) in zip(level, ranges, strict=True):
            yield Segment(rows, recording, level=True), {"sta_lta_min": least, "sta_lta_max": most}


def _hear(
    windows: Sequence[_Window],
    crests: dict[str, tuple[Recording, Crests]],
    first: int,
    amplitudes: np.ndarray,
) -> None:
    signal = windows[first].signal
    n, rate = signal.counts.shape[1], signal.recording.rate_hz
    new = signal.recording, Crests(rate / fft_length(n, rate), n / rate)
    crests.setdefault(windows[first].record["record_id"], new)[1].add(amplitudes)


def _lines(recipe: Recipe, recording: Recording, crests: Crests) -> list[Line]:
    rate = recording.rate_hz
    weights = matrix(recipe.smoothing, recipe.grid, rate, round(rate / crests.step_hz))
    smoother = partial(smooth, w=weights, smoothing=recipe.smoothing)
    top_hz = min(recording.band[1], recipe.grid.max_hz)
    return crests.lines(top_hz, recipe.grid.frequencies(), smoother)


def _columns(
    recipe: Recipe, windows: Sequence[_Window], amplitudes: np.ndarray
) -> dict[str, np.ndarray]:
    """The value columns of `spectra`, each of shape (windows, grid). It logs `ratio_only_hz`."""
    grid = recipe.grid.frequencies()
    snr = amplitudes / _noise_amplitudes(recipe, windows)
    recordings = [window.signal.recording for window in windows]
    low, high = np.array([recording.band for recording in recordings]).T[:, :, None]
    seconds = [w.signal.counts.shape[1] / w.signal.recording.rate_hz for w in windows]
    resolved = np.outer(seconds, grid) > recipe.min_cycles - 1e-9
    in_band = resolved & (grid >= low) & (grid <= high)
    heard = amplitudes > 0 if recipe.for_noise else snr >= recipe.noise.min_snr
    below = resolved & (grid < low) & heard[:, H] & heard[:, UD]
    for i in np.flatnonzero(below.any(axis=1)).tolist():
        if recordings[i].shares_corner:
            windows[i].logged["ratio_only_hz"] = grid[below[i]].tolist()
    corners = np.array([window.corner_hz or USUAL_CORNER_HZ for window in windows])
    corners[[not recording.calibrated for recording in recordings]] = np.nan

    def usable(k: int) -> np.ndarray:
        values = np.where(in_band, amplitudes[:, k], np.nan)
        if recipe.for_noise:
            return np.asarray(~np.isnan(values))
        ratios = np.where(in_band, snr[:, k], np.nan)
        return above_noise(grid, values, ratios, corners, recipe.noise.min_snr)

    return {
        "amp_ns": amplitudes[:, NS],
        "amp_ew": amplitudes[:, EW],
        "amp_ud": amplitudes[:, UD],
        "amp_h": amplitudes[:, H],
        "snr_h": snr[:, H],
        "snr_ud": snr[:, UD],
        "in_band": in_band,
        "usable": usable(H),
        "usable_ud": usable(UD),
    }


def _noise_amplitudes(recipe: Recipe, windows: Sequence[_Window]) -> np.ndarray:
    """What the noise would give in the signal's window: its amplitude grows as √(Σ taper²)."""

    def energy(segment: Segment) -> float:
        return taper_energy(segment.counts.shape[1], segment.recording.rate_hz, recipe.window)

    result = np.full((len(windows), 4, recipe.grid.count), np.nan, np.float32)
    # A taper leaves nothing of two samples.
    noises = {i: x.noise for i, x in enumerate(windows) if x.noise and energy(x.noise)}
    if noises:
        scale = np.sqrt([energy(windows[i].signal) / energy(noise) for i, noise in noises.items()])
        result[list(noises)] = (
            smoothed_amplitudes([*noises.values()], recipe) * scale[:, None, None]
        )
    return result


def _long_table(
    recipe: Recipe, keys: Sequence[tuple[dict[str, Any], int]], values: dict[str, np.ndarray]
) -> pa.Table:
    """A row for each window and frequency, in order of station so that a query can skip others."""
    grid = recipe.grid.frequencies()
    order = sorted(range(len(keys)), key=lambda i: (keys[i][0]["station_id"], keys[i][0]["sensor"]))
    records, indices = zip(*(keys[i] for i in order), strict=True)
    texts = {"recipe": [recipe.name] * len(keys)}
    texts |= {
        x: [row[x] for row in records] for x in ("record_id", "event_id", "station_id", "sensor")
    }
    repeated = np.repeat(np.arange(len(keys), dtype=np.int32), len(grid))
    return pa.table(
        {name: pa.array(x, TEXT).dictionary_encode().take(repeated) for name, x in texts.items()}
        | {"window_index": np.array(indices, np.int32).repeat(len(grid))}
        | {"frequency_hz": np.tile(grid, len(keys))}
        | {name: column[order].ravel() for name, column in values.items()}
    )
