"""A record reduced to what a picker needs: its energy through time, and where that rises."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sitelake.etl.kernels import compiled_as

STEP_S = 0.05
LOW_PASS_RATE_HZ = 40.0
HIGH_PASS_S = 0.4


@dataclass(frozen=True)
class Envelope:
    """Energy of about 1.5–15 Hz in steps of `STEP_S`, to no scale. The filters are causal."""

    vertical: np.ndarray
    horizontal: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, rate_hz: float) -> "Envelope":
        """From samples by axis, in which NaN marks what is missing."""
        factor = max(1, round(rate_hz / LOW_PASS_RATE_HZ))
        width = max(2, round(HIGH_PASS_S * rate_hz / factor))
        power = _power(np.ascontiguousarray(counts, float), factor, width)
        horizontal, vertical = _binned(power, STEP_S * rate_hz / factor)
        floor = 1e-11 * max(vertical.max(initial=0), horizontal.max(initial=0)) + 1e-200
        return cls(
            (vertical if vertical.any() else horizontal) + floor,
            (horizontal if horizontal.any() else vertical) + floor,
        )

    @property
    def duration_s(self) -> float:
        return len(self.vertical) * STEP_S

    @cached_property
    def p_energy(self) -> np.ndarray:
        return np.asarray(self.vertical + 0.25 * self.horizontal)

    @cached_property
    def p_rise(self) -> np.ndarray:
        """log10 of the energy just after each step over that before it, mostly vertical."""
        return _rise(self.p_energy, after_s=0.6, before_s=3.0)

    @cached_property
    def s_rise(self) -> np.ndarray:
        return _rise(self.horizontal, after_s=1.0, before_s=1.5)

    @cached_property
    def level(self) -> np.ndarray:
        """log10 of the horizontal energy in the next two seconds."""
        return _log10(_means(self.horizontal, 0, steps(2.0)))


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def change_point(energy: np.ndarray) -> np.ndarray:
    """For each step, the log-likelihood gained by letting the variance rise there (Maeda's AIC)."""
    n = len(energy)
    k = np.arange(1, n)
    before, after = energy.cumsum()[:-1] / k, energy[::-1].cumsum()[-2::-1] / (n - k)
    gain = n * np.log(energy.sum() / n) - k * np.log(before) - (n - k) * np.log(after)
    return np.concatenate([[0], np.where(after > before, gain, 0)])


def _rise(energy: np.ndarray, after_s: float, before_s: float) -> np.ndarray:
    ratio = _means(energy, 0, steps(after_s)) / _means(energy, steps(before_s), 0)
    ratio[: steps(0.75)] = 1  # The filter is still settling.
    return _log10(np.maximum(ratio, 1, dtype=np.float32))


def _log10(values: np.ndarray) -> np.ndarray:
    """NumPy's own takes three times as long as its natural logarithm."""
    return np.asarray(np.log(values) * math.log10(math.e))


def _power_loops(counts: np.ndarray, factor: int, width: int) -> np.ndarray:
    n = counts.shape[1] // factor
    power, sums = np.zeros((2, n)), np.empty(n)
    first_totals, second_totals = np.zeros(width + n), np.zeros(width + n)
    first_ahead, second_ahead = first_totals[width:], second_totals[width:]
    for axis in range(3):
        row, weight = power[axis // 2], 0.5 if axis < 2 else 1.0
        sums[:] = 0
        for k in range(factor):
            trace = counts[axis, k::factor]
            for i in range(n):
                sums[i] += trace[i]
        previous, motion, first_total, second_total, share = np.nan, 0.0, 0.0, 0.0, 1.0
        for i in range(n):
            if not np.isnan(sums[i] - previous):
                motion += sums[i] - previous
            if i < width:
                share = 1 / (i + 1)
            previous, first_total = sums[i], first_total + motion
            once = motion - (first_total - first_totals[i]) * share
            second_total += once
            twice = once - (second_total - second_totals[i]) * share
            first_ahead[i], second_ahead[i] = first_total, second_total
            row[i] += weight * (twice * twice)
    return power


@compiled_as(_power_loops, "f8[:, ::1], i8, i8")
def _power(counts: np.ndarray, factor: int, width: int) -> np.ndarray:
    """The horizontal and the vertical square of sums of `factor` samples.

    Their gaps are bridged, and the mean of the last `width` is taken from them twice.
    """
    n = counts.shape[1] // factor
    sums = sum(counts[:, k : n * factor : factor] for k in range(factor))
    changes = np.diff(sums, prepend=np.nan)
    motion = np.where(np.isnan(changes), 0, changes).cumsum(axis=1)
    share = 1 / np.arange(1, n + 1).clip(max=width)
    for _ in range(2):
        totals = motion.cumsum(axis=1)
        totals[:, width:] -= totals[:, :-width]
        motion -= totals * share
    north, east, up = motion * motion
    return np.array([0.5 * north + 0.5 * east, up])


def _binned_loops(values: np.ndarray, step: float) -> np.ndarray:
    n = values.shape[1]
    sums = np.empty((len(values), int((n + 1e-6) / step)))
    for row in range(len(values)):
        i, before = 0, 0.0
        for k in range(sums.shape[1]):
            edge, total = min((k + 1) * step, n), 0.0
            while i < int(edge):
                total += values[row, i]
                i += 1
            beyond = values[row, min(i, n - 1)] * (edge - i)
            sums[row, k], before = max(total + beyond - before, 0.0), beyond
    return sums


@compiled_as(_binned_loops, "f8[:, ::1], f8")
def _binned(values: np.ndarray, step: float) -> np.ndarray:
    """The sum of each row over bins of `step` values. A value on an edge is shared between two."""
    n = values.shape[1]
    if not (n_bins := int((n + 1e-6) / step)):
        return np.zeros((len(values), 0))
    share, whole = np.modf(np.minimum(np.arange(n_bins + 1) * step, n))
    index = whole.astype(int)
    bins = np.repeat(np.arange(n_bins), np.diff(index))
    sums = np.array([np.bincount(bins, row[: len(bins)], n_bins) for row in values])
    beyond = values.take(index, axis=1, mode="clip") * share
    return np.asarray(np.maximum(sums + beyond[:, 1:] - beyond[:, :-1], 0))


def _means_loops(energy: np.ndarray, before: int, after: int) -> np.ndarray:
    n = len(energy)
    totals, total, least = np.zeros(before + n + 1 + after), 0.0, np.inf
    ahead = totals[before + 1 :]
    for i in range(n):
        total += energy[i]
        ahead[i], least = total, min(least, energy[i])
    for i in range(after):
        ahead[n + i] = total
    means, ends = np.empty(n), totals[before + after :]
    for i in range(n):
        count = max(min(i, before) + min(n - i, after), 1)
        means[i] = max((ends[i] - totals[i]) / count, least)
    return means


@compiled_as(_means_loops, "f8[::1], i8, i8")
def _means(energy: np.ndarray, before: int, after: int) -> np.ndarray:
    """For each i, the mean of energy[i − before : i + after], as far as the record goes."""
    i, totals = np.arange(len(energy)), np.append(0, energy.cumsum())
    first, last = np.maximum(i - before, 0), np.minimum(i + after, len(energy))
    means = (totals[last] - totals[first]) / np.maximum(last - first, 1)
    return np.asarray(np.maximum(means, energy.min(initial=np.inf)))
