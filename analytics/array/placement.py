"""Which stations' coherencies do not suit their positions: a wrong coordinate, or a small clock error.

`coherency` is as in `screening`.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from sitelake.analytics.array import beams, mixture
from sitelake.analytics.array.layouts import LEAST_SPREAD
from sitelake.analytics.array.screening import Fault, long_waves

FEWEST_TO_FIT, MOST_ASIDE = 5, 3
_SUSPECTS, _RIVALS = 6, 2
"""The search tries the worst stations of each of the best sets so far."""
MOST_MISFIT, MOST_MISFIT_RATIO = 0.1, 3.0
"""A station is out of place if its misfit is over both: the second is against the others' own."""
GROSS_MISFIT = 0.2
_PLAIN_PHASE, _LEAST_PHASE, _MOST_LEAD = 2.5, 0.7, 0.1
"""A far station is judged if the waves would turn it by the first, in radians, and turn the width of
the rest by the second. A sound one then falls below their worst pair by more than the third."""
_FURTHEST_PHASE = 4.0
"""Pairs further apart, in radians, lose coherency to the width of the band and to scattering."""


def nearer_than_stated(
    f: np.ndarray, coherency: np.ndarray, positions: np.ndarray, bandwidth: float
) -> list[Fault]:
    """Stations listed far outside the rest, which yet keep in step as well as the rest do.

    They are followed up to where a pair of the rest first turns negative, which noise cannot cause.
    There each pair's squared phase is about rᵀ M r. M tells whether the waves cross towards the
    station: if they come broadside, its distance does not show.
    """
    if not len(long := long_waves(f, coherency)):
        return []
    f, coherency, faults = f[long[0] :], coherency[long[0] :], []
    outward = positions - np.median(positions, axis=0)
    radii = np.hypot(*outward.T)
    for station, radius in enumerate(radii):
        rest = np.flatnonzero(radii < radius / 2)
        if len(rest) < max(3, len(radii) / 2) or beams.spread(positions[rest]) < LEAST_SPREAD:
            continue
        i, j = rest[np.array(np.triu_indices(len(rest), 1))]
        pairs, own = coherency.real[:, i, j], np.median(coherency.real[:, station, rest], axis=1)
        worst = pairs.min(axis=1)
        if not (crossed := worst < 0).any() or (top := int(crossed.argmax())) == 0:
            continue
        phases = np.arccos((pairs[top] / np.median(pairs[: (top + 1) // 2], axis=0)).clip(-1, 1))
        form = np.linalg.lstsq(_products(positions[i] - positions[j]), phases**2)[0]
        width = np.ptp(positions[rest] @ outward[station]) / radius
        squared = float(_products(outward[station]) @ form)
        shows = squared > max(_PLAIN_PHASE, _LEAST_PHASE * radius / width) ** 2
        if not (shows and (own > worst - _MOST_LEAD)[: top + 1].all()):
            continue
        # A bad clock among the rest parts them too. Three stations would take it for a wave.
        if (
            _misfits(coherency[top][np.ix_(rest, rest)], positions[rest], bandwidth).max()
            <= MOST_MISFIT
        ):
            faults.append(Fault(station if len(rest) > 3 else None, float(radius), (f[0], f[top])))
    return faults


def _products(offsets: np.ndarray) -> np.ndarray:
    east, north = offsets.T
    return np.array([east * east, 2 * east * north, north * north]).T


def out_of_place(
    f: np.ndarray, coherency: np.ndarray, positions: np.ndarray, bandwidth: float
) -> list[Fault]:
    """Stations whose coherencies fit no waves that the others share: a wrong position or clock.

    Such a fault shows best where the mean coherency first falls from 0.8 to 0.3 of its highest, and
    the waves are a few times the array's size. A shift along their crests does not show there, so
    the half octave above is tried next. It fits less well even if all is sound, so there only one
    station's gross misfit counts.
    """
    n, long = len(positions), long_waves(f, coherency)
    if n < 4 or not len(long):
        return []
    pairs = coherency.real[long[0] :, *np.triu_indices(n, 1)]
    mean = np.nansum(pairs, axis=1) / np.isfinite(pairs).sum(axis=1).clip(1)
    mean /= np.maximum.accumulate(mean).clip(1e-3)
    rows = long[0] + np.flatnonzero(np.logical_and.accumulate(mean > 0.3) & (mean < 0.8))
    if len(rows) < 2:
        return []
    above = np.flatnonzero((f >= f[rows[-1]]) & (f <= f[rows[-1]] * 2**0.5))
    if faults := _misfitting(f[rows], coherency[rows], positions, bandwidth, MOST_MISFIT):
        return faults
    faults = _misfitting(f[above], coherency[above], positions, bandwidth, GROSS_MISFIT)
    return [x for x in faults if x.station is not None]


def _misfitting(
    f: np.ndarray, coherency: np.ndarray, positions: np.ndarray, bandwidth: float, allowed: float
) -> list[Fault]:
    """In one band, the fewest stations are set aside that let the rest fit.

    Each is then put back alone, and is at fault if no mixture of waves fits it with them. If other
    stations would serve as well, or none, a gross misfit is a fault of no one station.
    """
    n, rows = len(positions), np.unique(np.linspace(0, len(f) - 1, 3).round().astype(int))

    @cache
    def misfits(aside: frozenset[int]) -> np.ndarray:
        among = np.array([i not in aside for i in range(n)])
        found, where = np.zeros(n), np.ix_(among, among)
        each = [_misfits(coherency[x][where], positions[among], bandwidth) for x in rows]
        found[among] = np.median(each, axis=0)
        return found

    aside, *rivals = _sets_to_leave_out(misfits, min(MOST_ASIDE, n - FEWEST_TO_FIT), allowed / 2)
    rest, band_hz = np.delete(misfits(aside), list(aside)), (f[0], f[-1])
    most = max(allowed, MOST_MISFIT_RATIO * float(np.median(rest)))
    fitting = [x for x in rivals if misfits(x).max() <= max(allowed / 2, rest.max())]
    suspects = {i: misfits(aside - {i})[i] for i in sorted(aside.intersection(*fitting))}
    faults = [Fault(i, x, band_hz) for i, x in suspects.items() if x > most]
    if faults and rest.max() <= MOST_MISFIT:
        return faults
    whole = float(misfits(frozenset()).max())
    return [Fault(None, whole, band_hz)] if whole > GROSS_MISFIT else []


def _sets_to_leave_out(
    misfits: Callable[[frozenset[int]], np.ndarray], most: int, good: float
) -> list[frozenset[int]]:
    """The best few of the least size that serves, or else of size `most`.

    A faulty station drags the fit, so that a sound one may fit worst: judge by how the rest then fit.
    """
    best: list[frozenset[int]] = [frozenset()]
    while misfits(best[0]).max() > good and len(best[0]) < most:
        tried = {
            aside | {int(i)}
            for aside in best
            for i in np.argsort(-misfits(aside))[:_SUSPECTS]
            if i not in aside
        }
        best = sorted(tried, key=lambda x: (np.square(misfits(x)).sum(), sorted(x)))[:_RIVALS]
    return best


def _misfits(coherency: np.ndarray, positions: np.ndarray, bandwidth: float) -> np.ndarray:
    """Each station's RMS departure from the best mixture. Its own noise is no departure."""
    offsets = positions[:, None] - positions
    distances = np.linalg.norm(offsets, axis=2)
    known = np.isfinite(coherency) & (distances > 0)
    if not (pairs := np.triu(known)).any():
        return np.zeros(len(positions))
    k, gains = 1.3 / np.median(distances[pairs]), np.ones(len(positions))
    for span in (4, 1.3, 1.1, 1.03):
        evened = coherency / np.outer(gains, gains)
        fit = partial(mixture.fit_powers, evened[pairs], offsets[pairs], bandwidth=bandwidth)
        k = min(k * np.geomspace(1 / span, span, 11), key=lambda x: fit(x)[1])
        near = known & (k * distances < _FURTHEST_PHASE)
        model = mixture.plane_waves(offsets, k, bandwidth) @ fit(k)[0] * np.outer(gains, gains)
        model, seen = (np.where(near, x, 0) for x in (model, coherency))
        power = (np.abs(model) ** 2).sum(axis=1).clip(1e-12)
        share = ((seen * model.conj()).real.sum(axis=1) / power).clip(0, 1.2 / gains)
        gains = np.where(near.any(axis=1), gains * share, gains).clip(0.5, 1.2)
    residuals = np.abs(seen - share[:, None] * model)
    return np.asarray(np.sqrt(np.square(residuals).sum(axis=1) / near.sum(axis=1).clip(1)))
