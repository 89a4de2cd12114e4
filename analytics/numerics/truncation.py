"""Regression on a sample that holds only the values above a threshold."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from sitelake.analytics.numerics.least_squares import System

DEEPEST = -2.0
"""No value is taken to lie farther than this many σ above its mean merely by having been kept. An
event with only faint records would otherwise sink without end."""


@dataclass(frozen=True)
class Truncated:
    excess: np.ndarray
    """By how much each value exceeds its true mean on average, for having been kept: σ λ."""
    information: np.ndarray
    """The share of an untruncated value's information that each has."""
    sigma: float


def mills_ratio(z: np.ndarray) -> np.ndarray:
    """λ = φ(z) / Φ(z)."""
    return np.asarray(np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))


def truncated_fit(system: System, y: np.ndarray, threshold: float | np.ndarray) -> Truncated:
    """The maximum of the truncated normal likelihood, with σ corrected for the terms that are fitted.

    With z = (μ − threshold) / σ, a kept value has mean μ + σ λ(z) and variance σ² (1 − λ (λ + z)).
    So μ is the ordinary fit to y − σ λ, which is repeated until it stays.
    """
    excess, information = np.zeros(len(y)), np.ones(len(y))
    for _ in range(300):
        solution = system.solve(y - excess)
        sigma = max(solution.sigma / np.sqrt(information.mean()), 1e-6)
        z = np.maximum((y - excess - solution.residuals - threshold) / sigma, DEEPEST)
        ratio, earlier = mills_ratio(z), excess
        excess, information = sigma * ratio, 1 - ratio * (ratio + z)
        if np.abs(excess - earlier).mean() < 2e-5:
            break
    return Truncated(excess, information, sigma)
