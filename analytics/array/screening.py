"""Which stations do not move with the others, from the mean coherency of each pair.

`coherency` has the shape (frequencies, n, n), and NaN where a pair has too few windows.
"""

from dataclasses import dataclass

import numpy as np

from sitelake.analytics.array import beams
from sitelake.analytics.array.layouts import LEAST_SPREAD

TOGETHER, APART = 0.7, 0.4
"""The real coherency of stations that move as one, and the least that a sound one may have."""
LEAST_OCTAVES = 0.5
SLOWEST_M_S, SOIL_M_S = 50, 200
_MARGIN = 2
"""On a slope of phase that is carried beyond the stations that gave it."""


@dataclass(frozen=True)
class Fault:
    station: int | None
    """None if it cannot be told which."""
    value: float
    band_hz: tuple[float, float]


def long_waves(f: np.ndarray, coherency: np.ndarray) -> np.ndarray:
    """The lowest run of frequencies, half an octave or more, at which most stations move as one."""
    together = (_with_others(coherency) >= TOGETHER).mean(axis=1) > 0.5
    return next((x for x in _runs(together) if _octaves(f[x]) >= LEAST_OCTAVES), np.arange(0))


def incoherent(f: np.ndarray, coherency: np.ndarray, positions: np.ndarray) -> list[Fault]:
    """Where waves are far longer than the array, a station's median real coherency with the others
    is 1 if it is sound, −1 if it is reversed, and about 0 if its clock is free.

    One that is only noisy at the lowest frequencies joins the others for an octave higher up. One
    that stands too far from them has no such waves to be judged by. A clock that is out by a whole
    period agrees with the others there, but half a period on it opposes them, as noise never does.
    """
    if not len(long := long_waves(f, coherency)):
        return []
    scores, f, coherency = _with_others(coherency)[long], f[long], coherency[long]
    lowest = f <= f[0] * 2**LEAST_OCTAVES
    core = scores[lowest].mean(axis=0) >= TOGETHER
    if core.sum() < 2:
        return []
    excused = _parted_by_waves(f[0], coherency[0], positions, core)
    together = scores >= TOGETHER
    faults = []
    for i, score in enumerate(scores.T):
        joins = any(_octaves(f[x]) >= 1 for x in _runs(score >= APART))
        if score[lowest].mean() < APART and not (excused[i] or joins):
            faults.append(Fault(i, float(score[lowest].mean()), (f[0], f[lowest][-1])))
        elif runs := _runs(score <= -APART):
            run, upto = runs[0], slice(runs[0][0] + 1)
            if not (
                _parted_by_waves(f[run[0]], coherency[run[0]], positions, together[run[0]])[i]
                or _opposed_by_a_wave(i, f[upto], coherency[upto], positions, together[upto])
            ):
                faults.append(Fault(i, float(score[run].mean()), (f[run[0]], f[run[-1]])))
    return faults


def _parted_by_waves(
    f: float, coherency: np.ndarray, positions: np.ndarray, core: np.ndarray
) -> np.ndarray:
    """Whether the waves themselves can part each station from the `core`, which moves as one.

    They can if the core's own loss, 1 − (kr)²/4, implies as much at the station's distance, or if
    the station follows the core closely after a delay that a slow wave could take.
    """
    distances = np.linalg.norm(positions[:, None] - positions[core], axis=2)
    seen = np.nan_to_num(coherency[:, core])
    apart = distances[core] > 0
    if not apart.any():
        return np.ones(len(positions), bool)
    k = np.median(2 * np.sqrt((1 - seen[core].real[apart]).clip(0)) / distances[core][apart])
    most_lag = np.minimum(2 * np.pi * f * distances / SLOWEST_M_S, 2 * np.pi / 3)
    delayed = (np.abs(seen) >= TOGETHER) & (np.abs(np.angle(seen)) <= most_lag)
    return np.asarray((k * np.median(distances, axis=1) > 1.4) | (delayed.mean(axis=1) > 0.5))


def _opposed_by_a_wave(
    station: int, f: np.ndarray, coherency: np.ndarray, positions: np.ndarray, together: np.ndarray
) -> bool:
    """Whether a wave can oppose the station to the others, at the last of these frequencies.

    It is as slow as their slope of phase has shown at any of them, and as common soil at least,
    since a bad clock among them can flatten that slope. Stations on one line may lie along a crest,
    so if they are all that there is, it is the slowest wave.
    """
    others, slownesses = np.arange(len(positions)) != station, []
    for hz, seen, core in zip(f, coherency, together & others, strict=True):
        if core.sum() > 2 and beams.spread(positions[core]) >= LEAST_SPREAD:
            phases = np.angle(np.nan_to_num(seen[core][:, core])).ravel()
            offsets = (positions[core, None] - positions[core]).reshape(-1, 2)
            slope = np.hypot(*np.linalg.lstsq(offsets, phases)[0])
            slownesses.append(_MARGIN * slope / (2 * np.pi * hz))
    distance = np.median(np.linalg.norm(positions[others] - positions[station], axis=1))
    delay_s = distance * max(1 / SOIL_M_S, max(slownesses, default=1 / SLOWEST_M_S))
    return bool(2 * np.pi * f[-1] * delay_s > np.arccos(-APART))


def _with_others(coherency: np.ndarray) -> np.ndarray:
    """Each station's upper median, so that one sound partner in two is enough."""
    n = coherency.shape[1]
    ordered = np.sort(np.where(np.eye(n, dtype=bool), np.nan, coherency.real), axis=2)
    middle = np.isfinite(ordered).sum(axis=2, keepdims=True) // 2
    return np.take_along_axis(ordered, middle, axis=2)[:, :, 0]


def _runs(holds: np.ndarray) -> list[np.ndarray]:
    where = np.flatnonzero(holds)
    return [x for x in np.split(where, np.flatnonzero(np.diff(where) > 1) + 1) if len(x)]


def _octaves(f: np.ndarray) -> float:
    return float(np.log2(f[-1] / f[0]))
