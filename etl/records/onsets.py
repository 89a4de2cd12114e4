"""A record reduced to what a picker needs: its energy through time, and where that rises."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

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
        motion = _decimated(counts, factor)
        width = max(2, round(HIGH_PASS_S * rate_hz / factor))
        share = _shares(motion.shape[1], width, np.float32)[1:]
        for _ in range(2):
            motion -= _moving_sum(motion, width) * share
        power = np.square(motion, out=motion)
        power[1] = (power[0] + power[1]) / 2
        horizontal, vertical = _binned(power[1:], STEP_S * rate_hz / factor)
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
        return _Means(self.p_energy).rise(after_s=0.6, before_s=3.0)

    @cached_property
    def s_rise(self) -> np.ndarray:
        return self._horizontal_means.rise(after_s=1.0, before_s=1.5)

    @cached_property
    def level(self) -> np.ndarray:
        """log10 of the horizontal energy in the next two seconds."""
        return np.asarray(np.log10(self._horizontal_means.after(steps(2.0))))

    @cached_property
    def _horizontal_means(self) -> "_Means":
        return _Means(self.horizontal)


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def change_point(energy: np.ndarray) -> np.ndarray:
    """For each step, the log-likelihood gained by letting the variance rise there (Maeda's AIC)."""
    n = len(energy)
    k = np.arange(1, n)
    before, after = energy.cumsum()[:-1] / k, energy[::-1].cumsum()[-2::-1] / (n - k)
    gain = n * np.log(energy.mean()) - k * np.log(before) - (n - k) * np.log(after)
    return np.append(0, np.where(after > before, gain, 0))


def _decimated(counts: np.ndarray, factor: int) -> np.ndarray:
    """Sums of `factor` samples, without their offset and with gaps bridged. At most 1 in size."""
    end = counts.shape[1] // factor * factor
    sums = sum((counts[:, k:end:factor] for k in range(1, factor)), counts[:, :end:factor])
    motion = sums - sums[:, :1]
    if np.isnan(motion.max(initial=0)):
        motion = np.nan_to_num(np.diff(sums, axis=1, prepend=sums[:, :1])).cumsum(axis=1)
    size = max(motion.max(initial=0), -motion.min(initial=0)) or 1
    return np.asarray(motion * (1 / size), np.float32)


def _moving_sum(values: np.ndarray, width: int) -> np.ndarray:
    """Of the last `width` values in each row, by doubling: `cumsum` is slower, and would drift."""
    total = np.zeros((len(values), width - 1 + values.shape[1]), values.dtype)
    total[:, width - 1 :] = values
    run, parts, used = 1, [], 0
    while run <= width:
        if width & run:
            parts.append(total[:, used : used + values.shape[1]])
            used += run
        if 2 * run <= width:
            total = total[:, run:] + total[:, :-run]
        run *= 2
    return sum(parts[1:], parts[0])


def _binned(values: np.ndarray, step: float) -> np.ndarray:
    """The sum of each row over bins of `step` values. A value on an edge is shared between two."""
    index, share, whole = _edges(values.shape[1], step)
    padded = np.zeros((len(values), values.shape[1] + 1))
    padded[:, :-1] = values
    beyond = padded.take(index, axis=1) * share
    sums = np.add.reduceat(padded, index, axis=1)[:, :-1] * whole
    return np.asarray(np.maximum(sums + beyond[:, 1:] - beyond[:, :-1], 0))


@lru_cache(maxsize=8)
def _edges(n: int, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    share, index = np.modf(np.minimum(np.arange(0, n + 1e-6, step), n))
    return index.astype(int), share, np.diff(index) > 0


class _Means:
    """Mean energy over so many steps from each step on, or before it, as far as the record goes."""

    def __init__(self, energy: np.ndarray) -> None:
        self._least, self._total = energy.min(), np.zeros(len(energy) + 1)
        energy.cumsum(out=self._total[1:])

    def after(self, width: int) -> np.ndarray:
        total, whole = self._total, max(len(self._total) - width, 0)
        sums = np.concatenate([total[width:] - total[:whole], total[-1] - total[whole:-1]])
        sums *= _shares(len(sums), width)[:0:-1]
        return np.asarray(np.maximum(sums, self._least, out=sums))

    def before(self, width: int) -> np.ndarray:
        sums = self._total[:-1].copy()
        sums[width:] -= self._total[: -width - 1]
        sums *= _shares(len(sums), width)[:-1]
        return np.asarray(np.maximum(sums, self._least, out=sums))

    def rise(self, after_s: float, before_s: float) -> np.ndarray:
        ratio = self.after(steps(after_s)) / self.before(steps(before_s))
        ratio[: steps(0.75)] = 1  # The filter is still settling.
        return np.asarray(np.log10(np.maximum(ratio, 1, dtype=np.float32)))


@lru_cache(maxsize=32)
def _shares(n: int, width: int, dtype: type = float) -> np.ndarray:
    """For 0 to n values, what turns the sum of at most `width` of them into their mean."""
    return np.asarray(1 / np.arange(n + 1).clip(1, width), dtype)
