"""A record reduced to what a picker needs: its energy through time, and where that rises."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sitelake.etl.recording import VERTICAL

STEP_S = 0.05
LOW_PASS_RATE_HZ = 40.0
HIGH_PASS_S = 0.4


@dataclass(frozen=True)
class Envelope:
    """Mean square motion of about 1.5–15 Hz in steps of `STEP_S`. The filters are causal."""

    vertical: np.ndarray
    horizontal: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, rate_hz: float) -> "Envelope":
        """From samples by axis, in which NaN marks what is missing."""
        factor = max(1, round(rate_hz / LOW_PASS_RATE_HZ))
        n = counts.shape[1] // factor
        motion = sum(counts[:, k : n * factor : factor] for k in range(factor))
        steps = np.diff(motion, axis=1, prepend=np.asarray(motion)[:, :1])
        steps[np.isnan(steps)] = 0
        # Summing the steps again bridges gaps and drops the offset.
        motion, width = steps.cumsum(axis=1), max(2, round(HIGH_PASS_S * rate_hz / factor))
        for _ in range(2):
            total = motion.cumsum(axis=1)
            total[:, width:] -= total[:, :-width].copy()
            motion -= total / np.minimum(np.arange(1, n + 1), width)
        power = np.square(motion)
        edges = np.arange(0, n + 1e-6, STEP_S * rate_hz / factor)

        def binned(values: np.ndarray) -> np.ndarray:
            total = np.interp(edges, np.arange(n + 1), np.append(0, values.cumsum()))
            return np.asarray(np.diff(total))

        vertical, horizontal = binned(power[VERTICAL]), binned(power[0] + power[1]) / 2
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
        return np.asarray(np.log10(_mean_between(self.horizontal, 0, steps(2.0))))


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def change_point(energy: np.ndarray) -> np.ndarray:
    """For each step, the log-likelihood gained by letting the variance rise there (Maeda's AIC)."""
    n = len(energy)
    k = np.arange(1, n)
    before, after = energy.cumsum()[:-1] / k, energy[::-1].cumsum()[-2::-1] / (n - k)
    gain = n * np.log(energy.mean()) - k * np.log(before) - (n - k) * np.log(after)
    return np.append(0, np.where(after > before, gain, 0))


def _mean_between(energy: np.ndarray, first: int, last: int) -> np.ndarray:
    """The mean over steps [i + first, i + last), as far as the record goes."""
    index, n = np.arange(len(energy)), len(energy)
    total = np.append(0, energy.cumsum())
    start, end = np.clip(index + first, 0, n), np.clip(index + last, 0, n)
    return np.asarray(
        np.maximum((total[end] - total[start]) / np.maximum(end - start, 1), energy.min())
    )


def _rise(energy: np.ndarray, after_s: float, before_s: float) -> np.ndarray:
    rise = np.log10(
        _mean_between(energy, 0, steps(after_s)) / _mean_between(energy, -steps(before_s), 0)
    )
    rise[: steps(0.75)] = 0  # The filter is still settling.
    return np.asarray(np.maximum(rise, 0))
