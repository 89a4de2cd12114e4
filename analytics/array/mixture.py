"""Waves of one wavenumber from any mix of directions: what mean coherencies must look like.

    coherency(r) = Σ p(φ) · exp(−i k(φ) · r) · sinc(w k(φ) · r),    p ≥ 0

The last factor is the mean over a band of half-width w.
"""

import numpy as np
from scipy.optimize import nnls

_AZIMUTHS = np.radians(np.arange(0, 360, 7.5))
_DIRECTIONS = np.array([np.sin(_AZIMUTHS), np.cos(_AZIMUTHS)])


def plane_waves(offsets: np.ndarray, k: float, bandwidth: float) -> np.ndarray:
    """The coherency across each offset (..., 2) of a wave from each direction."""
    phases = k * offsets @ _DIRECTIONS
    return np.asarray(np.exp(-1j * phases) * np.sinc(bandwidth * phases / np.pi))


def fit_powers(
    coherency: np.ndarray, offsets: np.ndarray, k: float, bandwidth: float
) -> tuple[np.ndarray, float]:
    """p by non-negative least squares over pairs, and the RMS misfit."""
    waves = plane_waves(offsets, k, bandwidth)
    observed = np.concatenate([coherency.real, coherency.imag])
    powers, norm = nnls(np.vstack([waves.real, waves.imag]), observed, maxiter=10_000)
    return powers, float(norm / np.sqrt(len(coherency)))
