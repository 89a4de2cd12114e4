"""The ω² source of Brune (1970), in SI units."""

import numpy as np
from numpy.typing import ArrayLike

USUAL_STRESS_DROP_PA = 3e6
USUAL_VS_M_S = 3500.0
_RADIUS_CONSTANT = 2.34 / (2 * np.pi)


def moment_nm(mw: ArrayLike) -> np.ndarray:
    return np.asarray(10 ** (1.5 * np.asarray(mw) + 9.1))


def magnitude(moment: ArrayLike) -> np.ndarray:
    return np.asarray((np.log10(moment) - 9.1) / 1.5)


def stress_drop_pa(moment: ArrayLike, corner: ArrayLike, vs_m_s: float) -> np.ndarray:
    """The inverse of `corner_hz`."""
    return np.asarray((np.asarray(corner) / corner_hz(moment, 1.0, vs_m_s)) ** 3)


def corner_hz(
    moment: ArrayLike,
    stress_drop_pa: ArrayLike = USUAL_STRESS_DROP_PA,
    vs_m_s: float = USUAL_VS_M_S,
) -> np.ndarray:
    """From Δσ = 7 M0 / (16 r³) and r = 2.34 Vs / (2π fc).

    >>> round(float(corner_hz(moment_nm(6.0))), 2)
    0.23
    """
    radius_m = np.cbrt(7 * np.asarray(moment) / (16 * np.asarray(stress_drop_pa)))
    return np.asarray(_RADIUS_CONSTANT * vs_m_s / radius_m)


def acceleration_shape(frequency_hz: ArrayLike, corner: ArrayLike) -> np.ndarray:
    """(2πf)² / (1 + (f / fc)²)"""
    f = np.asarray(frequency_hz)
    return np.asarray((2 * np.pi * f) ** 2 / (1 + (f / np.asarray(corner)) ** 2))
