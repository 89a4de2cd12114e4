"""Which stations do not move with the others, from the mean coherency of each pair.

`coherency` has the shape (frequencies, n, n), and NaN where a pair has too few windows.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sitelake.analytics.array import mixture

TOGETHER, APART = 0.7, 0.4
"""The real coherency of stations that move as one, and the least that a sound one may have."""
LEAST_OCTAVES = 0.5
SLOWEST_M_S = 50
FEWEST_TO_FIT = 5
MOST_MISFIT, MOST_MISFIT_RATIO = 0.1, 3.0
"""A station is out of place if its misfit is over both: the second is against the others' own."""
_FURTHEST_PHASE = 4.0
"""Pairs further apart, in radians, lose coherency to the width of the band and to scattering."""


@dataclass(frozen=True)
class Fault:
    station: int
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
    that stands too far from them has no such waves to be judged by.
    """
    if not len(long := long_waves(f, coherency)):
        return []
    scores, f = _with_others(coherency)[long], f[long]
    lowest = f <= f[0] * 2**LEAST_OCTAVES
    core = scores[lowest].mean(axis=0) >= TOGETHER
    if core.sum() < 2:
        return []
    excused = _parted_by_waves(f[0], coherency[long[0]], positions, core)
    return [
        Fault(i, float(score[lowest].mean()), (f[0], f[lowest][-1]))
        for i, score in enumerate(scores.T)
        if not excused[i]
        and score[lowest].mean() < APART
        and not any(_octaves(f[x]) >= 1 for x in _runs(score >= APART))
    ]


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


def out_of_place(
    f: np.ndarray, coherency: np.ndarray, positions: np.ndarray, bandwidth: float
) -> list[Fault]:
    """Stations whose coherencies fit no waves that the others share: a wrong position or clock.

    Such a fault shows best where the mean coherency first falls from 0.8 to 0.3 of its highest, and
    the waves are a few times the array's size. There the worst stations are set aside one by one.
    Each is then put back alone, and is at fault if no mixture of waves fits it with the rest.
    """
    n, long = len(positions), long_waves(f, coherency)
    if n <= FEWEST_TO_FIT or not len(long):
        return []
    pairs = coherency.real[long[0] :, *np.triu_indices(n, 1)]
    mean = np.nansum(pairs, axis=1) / np.isfinite(pairs).sum(axis=1).clip(1)
    mean /= np.maximum.accumulate(mean).clip(1e-3)
    rows = long[0] + np.flatnonzero(np.logical_and.accumulate(mean > 0.3) & (mean < 0.8))
    if len(rows) < 2:
        return []
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, 3).round().astype(int))]

    def misfits(among: np.ndarray) -> np.ndarray:
        found, where = np.zeros(n), np.ix_(among, among)
        each = [_misfits(coherency[x][where], positions[among], bandwidth) for x in rows]
        found[among] = np.median(each, axis=0)
        return found

    kept = np.ones(n, bool)
    while (rest := misfits(kept)).max() > MOST_MISFIT / 2 and kept.sum() > max(
        FEWEST_TO_FIT, n - 3
    ):
        kept[rest.argmax()] = False
    most = max(MOST_MISFIT, MOST_MISFIT_RATIO * float(np.median(rest[kept])))
    suspects = {int(i): misfits(kept | (np.arange(n) == i))[i] for i in np.flatnonzero(~kept)}
    return [Fault(i, x, (f[rows[0]], f[rows[-1]])) for i, x in suspects.items() if x > most]


def _misfits(coherency: np.ndarray, positions: np.ndarray, bandwidth: float) -> np.ndarray:
    """Each station's RMS departure from the best mixture. Its own noise is no departure."""
    offsets = positions[:, None] - positions
    distances = np.linalg.norm(offsets, axis=2)
    known = np.isfinite(coherency) & (distances > 0)
    if not (pairs := np.triu(known)).any():
        return np.zeros(len(positions))
    k, gains = 1.3 / np.sqrt(np.mean(distances[pairs] ** 2)), np.ones(len(positions))
    for span in (4, 1.3, 1.1, 1.03):
        evened = coherency / np.outer(gains, gains)
        fit = partial(mixture.fit_powers, evened[pairs], offsets[pairs], bandwidth=bandwidth)
        k = min(k * np.geomspace(1 / span, span, 11), key=lambda x: fit(x)[1])
        near = known & (k * distances < _FURTHEST_PHASE)
        model = mixture.plane_waves(offsets, k, bandwidth) @ fit(k)[0] * np.outer(gains, gains)
        model, seen = (np.where(near, x, 0) for x in (model, coherency))
        power = (np.abs(model) ** 2).sum(axis=1).clip(1e-12)
        share = ((seen * model.conj()).real.sum(axis=1) / power).clip(0)
        gains = np.where(near.any(axis=1), gains * share, gains).clip(0.5, 1.2)
    residuals = np.abs(seen - share[:, None] * model)
    return np.asarray(np.sqrt(np.square(residuals).sum(axis=1) / near.sum(axis=1).clip(1)))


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
