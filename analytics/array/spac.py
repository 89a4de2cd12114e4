"""Spatial autocorrelation (Aki, 1957), for any layout.

In noise from all sides, the real coherency of two verticals r apart is J0(kr). Noise that the
stations do not share scales it by a ≤ 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1, jv

from sitelake.analytics.array import mixture

FIRST_TROUGH = 3.8317
"""Of J0. Beyond it, one separation gives several wavenumbers."""
LONGEST_WAVE_IN_APERTURES = 5
"""There the widest pair has lost a third of its coherency to the wave."""
LEAST_CONTRAST = 1.5
"""Of the longest separation to the shortest, for `a` to be told from the wavenumber."""
LEAST_SCALE = 0.8
"""What `a` is allowed to be where it cannot be fitted, unless some pair is more coherent."""
MOST_ERROR = 0.05
_TRIALS = 600
_SHIFTS = np.sinh(np.linspace(-4, 4, 21)) / 20


class Fit(NamedTuple):
    wavenumber: float
    amplitude: float
    error: float
    """Of ln k: from scatter, and from the shifts that directional and unshared noise can explain."""


def wavelength_limits(positions: np.ndarray) -> tuple[float, float]:
    """With `a` unknown, a trough made shallow by noise would never be reached, so stop short of it."""
    r = np.hypot(*_offsets(positions).T)
    r = r[r > 0]
    return float((2 if _give_scale(r) else 2.3) * r.min()), float(
        LONGEST_WAVE_IN_APERTURES * r.max()
    )


def _give_scale(separations: np.ndarray) -> bool:
    return len(separations) > 3 and bool(separations.max() > LEAST_CONTRAST * separations.min())


def fit(
    coherency: np.ndarray, positions: np.ndarray, reach: float, n_bins: float, bandwidth: float
) -> Fit:
    """Least squares of a·J0(kr) to the real part of a coherency matrix, for k up to `reach`.

    The search ends at the closest pair's first trough, so that pair keeps it on the first branch.
    Noise from one side adds J2(kr)·(b cos 2θ + c sin 2θ) for a pair at azimuth θ. That averages out
    only over an even layout, so the fit is made again with it, to see how far k moves. Where the
    separations are too few or too alike to give `a`, it is 1, and k is found again for a lower one.
    """
    offsets, pairs = _offsets(positions), coherency[np.triu_indices(len(positions), 1)]
    known = np.isfinite(pairs) & offsets.any(axis=1)
    (east, north), observed = offsets[known].T, pairs[known].real
    r, twice = np.hypot(east, north), 2 * np.arctan2(east, north)
    if len(r) < 3:
        return Fit(np.nan, np.nan, np.nan)
    top = min(reach, FIRST_TROUGH / r.min())
    k = np.geomspace(min(0.1 / r.max(), top / 2), top, _TRIALS)
    band = 1 + bandwidth * np.linspace(-6 / 7, 6 / 7, 7)[:, None, None]
    model, free = (
        j0(band * np.outer(k, r)).mean(axis=0),
        _give_scale(r),
    )

    def best(scale: np.ndarray) -> tuple[float, float]:
        misfit = np.square(observed - scale[:, None] * model).sum(axis=1)
        least = int(misfit.argmin())
        return float(np.exp(_vertex(np.log(k), misfit, least))), float(scale[least])

    if free:
        wavenumber, a = best(np.clip(model @ observed / (model * model).sum(axis=1), 0, 1))
        rival = wavenumber
    else:
        wavenumber, a = best(np.ones(_TRIALS))
        rival, _ = best(np.full(_TRIALS, max(LEAST_SCALE, np.abs(pairs[known]).max())))

    kr = wavenumber * r
    plain = np.column_stack([a * kr * j1(kr), *([j0(kr)] if free else [])])
    directional = np.column_stack([plain, jv(2, kr) * np.cos(twice), jv(2, kr) * np.sin(twice)])
    residuals = observed - a * j0(band[:, 0] * kr).mean(axis=0)
    shift = np.linalg.lstsq(directional, residuals)[0]
    scatter = max(
        np.square(residuals - directional @ shift).sum() / max(len(r) - len(shift), 1),
        # Pairs share stations, so only about as many as there are stations are independent.
        np.mean((1 - observed**2) ** 2) / (2 * n_bins) * len(r) / len(positions),
    )
    variance = scatter * np.linalg.pinv(plain.T @ plain)[0, 0] if a else np.inf
    error = float(np.sqrt(variance + shift[0] ** 2 + np.log(rival / wavenumber) ** 2))
    if error <= MOST_ERROR:
        seen = (pairs[known], offsets[known], bandwidth)
        error = max(error, _to_nearest_mixture(*seen, wavenumber, n_bins))
    return Fit(wavenumber, a, error)


def _to_nearest_mixture(
    coherency: np.ndarray, offsets: np.ndarray, bandwidth: float, k: float, n_bins: float
) -> float:
    """How far ln k is from any at which waves from some mix of directions fit about as well as can be.

    This uses the imaginary part too, and holds for one source as for many. It is infinite if no mixture
    explains half of the coherence.
    """
    misfits = np.array(
        [mixture.fit_powers(coherency, offsets, k * np.exp(x), bandwidth)[1] for x in _SHIFTS]
    )
    most = min(2 * misfits.min() ** 2 + 1 / n_bins, np.mean(np.abs(coherency) ** 2) / 2)
    return float(np.abs(_SHIFTS)[misfits**2 <= most].min(initial=np.inf))


def _offsets(positions: np.ndarray) -> np.ndarray:
    i, j = np.triu_indices(len(positions), 1)
    return np.asarray(positions[i] - positions[j])


def _vertex(x: np.ndarray, y: np.ndarray, least: int) -> float:
    """Of the parabola through the least of evenly spaced values and its neighbours."""
    if least in (0, len(x) - 1):
        return float(x[least])
    before, here, after = y[least - 1 : least + 2]
    return float(x[least] + (x[1] - x[0]) * (before - after) / (2 * (before - 2 * here + after)))
