"""Smoothed Fourier amplitudes of batches of three-component windows."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from sitelake.etl.records.recording import UNROTATED, Recording
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.recipes import Horizontal, Recipe, Window
from sitelake.etl.spectra.smoothing import factored, matrix, smooth
from sitelake.lake.files import SampleReader

NS, EW, UD, H = range(4)
SHORTEST_FFT_S = 40.0
"""Short windows are padded to this, so that a narrow smoother at low frequency spans several bins."""
NEGLIGIBLE_MIX = 0.05
"""A bad axis spoils a rotated component only if it weighs more than this in it."""


@dataclass(frozen=True)
class Segment:
    """A window of counts, shape (3, n), in which NaN marks what cannot be used."""

    counts: np.ndarray
    recording: Recording
    level: bool = False
    """Its trend has been removed, so that a row with any NaN is all NaN."""

    @property
    def has_whole_row(self) -> bool:
        return any(not math.isnan(row[0] if self.level else row.min()) for row in self.counts)


def detrended(windows: np.ndarray) -> np.ndarray:
    """x − x Bᵀ B: each row less its least-squares line, which from a settling sensor leaks far up."""
    n, level = windows.shape[-1], np.empty(windows.shape, np.float32)
    # An offset would cost single precision its digits.
    np.subtract(windows, windows[..., n // 2, None], out=level, casting="same_kind")
    lines = _straight_lines(n)
    level -= np.vecdot(level[..., None, :], lines) @ lines
    return level


@lru_cache(maxsize=16)
def _straight_lines(n: int) -> np.ndarray:
    """A constant and a slope, orthonormal, as the rows of B."""
    lines = np.array([np.ones(n), np.arange(n) - (n - 1) / 2])
    return np.asarray(lines / np.linalg.norm(lines, axis=1, keepdims=True), np.float32)


@lru_cache(maxsize=64)
def taper(n: int, rate_hz: float, window: Window) -> np.ndarray:
    """Tukey's window: `window.taper` is the share of both cosine ends together."""
    weights, rise = np.ones(n, np.float32), _rise(n, rate_hz, window)
    weights[: len(rise)] = weights[::-1][: len(rise)] = rise
    return weights


def taper_energy(n: int, rate_hz: float, window: Window) -> float:
    """Σ taper²."""
    rise = _rise(n, rate_hz, window)
    return n - 2 * (len(rise) - float(rise @ rise))


def _rise(n: int, rate_hz: float, window: Window) -> np.ndarray:
    return _cosine(min(window.taper * (n - 1) / 2, (window.longest_taper_s or np.inf) * rate_hz))


@lru_cache(maxsize=256)
def _cosine(ramp: float) -> np.ndarray:
    return (np.sin(np.pi / 2 * (np.arange(math.ceil(ramp)) / (ramp or 1))) ** 2).astype(np.float32)


def fft_length(n: int, rate_hz: float) -> int:
    return 1 << (max(n, int(SHORTEST_FFT_S * rate_hz), 2) - 1).bit_length()


def ground_spectra(
    segments: Sequence[Segment], window: Window, n_fft: int, n_bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """FFT · dt of demeaned, tapered windows at one rate, as acceleration to north, east and up.

    Returns the spectra (windows, 3, the first bins), which of them are valid (windows, 3), and
    whether north and east are known (windows). Uncalibrated records stay in counts.
    """
    from scipy.fft import rfft  # Twice as fast as NumPy's on batches in single precision.

    rate = segments[0].recording.rate_hz
    padded = np.zeros((len(segments), 3, n_fft), np.float32)
    by_record = defaultdict(list)
    for i, (segment, out) in enumerate(zip(segments, padded, strict=True)):
        n = segment.counts.shape[1]
        if segment.level:
            np.multiply(segment.counts, taper(n, rate, window), out=out[:, :n])
        else:
            mean, rise = segment.counts.sum(axis=1, keepdims=True) / n, _rise(n, rate, window)
            np.subtract(segment.counts, mean, out=out[:, :n], casting="same_kind")
            out[:, : len(rise)] *= rise
            out[:, n - len(rise) : n] *= rise[::-1]
        by_record[id(segment.recording)].append(i)
    valid = np.isfinite(padded[:, :, 0])
    padded[~valid] = 0
    spectra = rfft(padded)[:, :, :n_bins]

    records = [(slice(x[0], x[-1] + 1), segments[x[0]].recording) for x in by_record.values()]
    scales = np.ones((len(segments), 3, 1), np.float32)
    for rows, recording in records:
        for component in recording.components:
            response = component.response
            if response and not response.is_flat_acceleration:
                factor = response.to_acceleration(rate, n_fft)[:n_bins] / rate
                spectra[rows, component.axis] *= factor
            else:
                scales[rows, component.axis] = 1 / (rate * component.sensitivity)
    parts = spectra.view(np.float32)
    parts *= scales

    oriented = np.empty(len(segments), bool)
    for rows, recording in records:
        rotation, oriented[rows] = recording.rotation()
        if rotation is not UNROTATED:
            spectra[rows] = rotation.astype(np.float32) @ spectra[rows]
            valid[rows] = ~(~valid[rows] @ (np.abs(rotation) > NEGLIGIBLE_MIX).T)
    return spectra, valid, oriented


@dataclass(frozen=True)
class SharedWindow:
    """A window in absolute time, in microseconds."""

    start: int
    end: int

    @property
    def duration_s(self) -> float:
        return (self.end - self.start) / SECOND


def shared_spectra(
    recordings: Sequence[Recording],
    reader: SampleReader,
    shared: SharedWindow,
    window: Window,
    top_hz: float,
    least_s: float = 0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The bins up to `top_hz`, then `ground_spectra` of several sensors on those bins.

    The sensors' rates may differ, and their samples need not fall at the same instants: each phase
    is referred to the window's exact start.
    """
    seconds = 1 << (int(np.ceil(max(shared.duration_s, least_s))) - 1).bit_length()
    top_hz = min(top_hz, *(x.rate_hz / 2 for x in recordings))
    bins = np.arange(int(top_hz * seconds)) / seconds
    parts = []
    for recording in recordings:
        rate = recording.rate_hz
        first = round((shared.start - recording.start_time) / SECOND * rate)
        counts = recording.counts(reader, first, round(shared.duration_s * rate))
        spectra, valid, oriented = ground_spectra(
            [Segment(counts, recording)], window, round(seconds * rate), len(bins)
        )
        late_s = (recording.time_at(first) - shared.start) / SECOND
        parts.append((spectra * np.exp(-2j * np.pi * bins * late_s), valid, oriented))
    spectra, valid, oriented = (np.concatenate(x) for x in zip(*parts, strict=True))
    return bins, spectra, valid, oriented


def combine_horizontals(
    spectra: np.ndarray, amplitudes: np.ndarray, how: Horizontal, azimuth_deg: float | None = None
) -> np.ndarray:
    """One horizontal amplitude from complex spectra and their amplitudes, shape (windows, 2+, bins)."""
    north, east = amplitudes[:, NS], amplitudes[:, EW]
    if how == "azimuth":
        angle = np.float32(np.radians(azimuth_deg or 0))
        return np.asarray(np.abs(spectra[:, NS] * np.cos(angle) + spectra[:, EW] * np.sin(angle)))
    if how == "larger":
        return np.asarray(np.maximum(north, east))
    if how == "geometric_mean":
        return np.asarray(np.sqrt(north * east))
    return np.asarray(np.sqrt((north * north + east * east) / (1 if how == "vector_sum" else 2)))


def smoothed_amplitudes(
    segments: Sequence[Segment],
    recipe: Recipe,
    unsmoothed: Callable[[int, np.ndarray], None] | None = None,
) -> np.ndarray:
    """Shape (windows, 4, grid): NS, EW, UD and H. NaN where a window cannot give a value.

    The windows of one record must be next to each other. `unsmoothed` is handed each run of them
    that has three components: the index of its first, and the amplitudes (windows, 3, bins).
    """
    grid = recipe.grid.frequencies()
    result = np.full((len(segments), 4, len(grid)), np.nan, np.float32)
    batches = defaultdict(list)
    for i, segment in enumerate(segments):
        rate = segment.recording.rate_hz
        batches[rate, fft_length(segment.counts.shape[1], rate)].append(i)
    for (rate, n_fft), indices in batches.items():
        batch = [segments[i] for i in indices]
        weights = matrix(recipe.smoothing, recipe.grid, rate, n_fft)
        spectra, valid, oriented = ground_spectra(batch, recipe.window, n_fft, len(weights))
        amplitudes = np.empty((len(batch), 4, spectra.shape[2]), np.float32)
        np.abs(spectra, out=amplitudes[:, :H])
        amplitudes[:, H] = combine_horizontals(
            spectra, amplitudes, recipe.horizontal, recipe.azimuth_deg
        )
        # Squares would span too many decades for the factors' precision.
        thin = recipe.for_noise and recipe.smoothing.of == "amplitude"
        blocks = factored(recipe.smoothing, recipe.grid, rate, n_fft) if thin else None
        values = smooth(amplitudes, weights, recipe.smoothing, blocks)
        if unsmoothed:
            owners = np.where(valid.all(axis=1), [id(x.recording) for x in batch], 0).tolist()
            for owner, run in groupby(range(len(batch)), owners.__getitem__):
                if owner and (rows := list(run)):
                    unsmoothed(indices[rows[0]], amplitudes[rows[0] : rows[-1] + 1, :H])

        known = np.column_stack([valid, valid[:, NS] & valid[:, EW]])
        known[:, [NS, EW, H] if recipe.horizontal == "azimuth" else [NS, EW]] &= oriented[:, None]
        cycles = np.outer([segment.counts.shape[1] / rate for segment in batch], grid)
        resolved = (cycles > 1 - 1e-9) & (grid <= rate / 2)
        keep = known[:, :, None] & resolved[:, None, :] & (values > 0)
        result[indices] = np.where(keep, values, np.nan)
    return result
