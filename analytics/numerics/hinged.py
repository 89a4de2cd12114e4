"""Hinged geometric spreading and a power law of Q, fitted to a free curve of attenuation.

    A = 1/R up to R₁, falls as R^−b₁ from there to R₂ and as R^−b₂ beyond; times exp(−π f R / (Q Vs))

It is the trilinear form that a Moho reflection gives. A hinge is kept only if the data need it.
Spreading and Q trade off, so the whole path is known far better than either.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sitelake.analytics.numerics.attenuation import law_intervals, per_inverse_q

EXPONENTS = np.linspace(-0.2, 1.4, 81)
HINGE_PRICE = 5.0
"""The χ² that a hinge must gain; twice that if it is nearer than any Moho reflection."""
NEAREST_REFLECTION_KM = 40.0
POWERS = (-0.5, 2.0)
MOST_MISFIT_LOG10 = 0.03
_PLACES = 16


@dataclass(frozen=True)
class CurveEquations:
    """The normal equations, unsmoothed, of log10(A · R) at every node but the first, where it is 0."""

    frequency_hz: np.ndarray
    nodes_km: np.ndarray
    normal: np.ndarray
    """Shape (frequencies, nodes, nodes), over each frequency's variance."""
    right: np.ndarray
    """Shape (frequencies, nodes)."""
    noise: np.ndarray
    """Draws of the error of `right`, shape (frequencies, nodes, draws)."""
    weight: float
    """That of all the data together, over their variances."""


def hinged_law(curve: CurveEquations, vs_km_s: float) -> dict[str, float] | None:
    """Its columns of `path_q_fit`, or None if no such law with a positive Q fits the curve."""
    f, nodes = curve.frequency_hz, curve.nodes_km
    places = np.geomspace(nodes[0], nodes[-1], _PLACES + 2)[:-2]
    bends = -np.log10(np.maximum(nodes[1:, None] / places, 1))
    decays = per_inverse_q(f, vs_km_s) * f ** -EXPONENTS[:, None]
    r_km = nodes[1:] - nodes[0]
    right = curve.right[:, :, None] + np.pad(curve.noise, ((0, 0), (0, 0), (1, 0)))

    # For each exponent, the equations of every bend and then of 1/Q0.
    normal = np.empty((len(EXPONENTS), _PLACES + 1, _PLACES + 1))
    normal[:, :-1, :-1] = bends.T @ curve.normal.sum(axis=0) @ bends
    normal[:, -1, :-1] = normal[:, :-1, -1] = decays @ (curve.normal @ r_km) @ bends
    normal[:, -1, -1] = decays**2 @ (curve.normal @ r_km @ r_km)
    sums = np.empty((len(EXPONENTS), _PLACES + 1, right.shape[2]))
    sums[:, :-1], sums[:, -1] = bends.T @ right.sum(axis=0), decays @ (r_km @ right)
    if not (np.diag(normal[0]) > 0).all():
        return None

    # Neighbouring frequencies share their errors, so one degree of freedom is worth more than 1.
    chi_square = np.mean(sums[0, :-1, 1:].var(axis=1) / np.diag(normal[0])[:-1])
    models = [
        x for n in range(3) for x in combinations(range(_PLACES), n) if n < 2 or x[1] > x[0] + 1
    ]
    gains, exponents, terms = zip(
        *(_fitted(normal, sums, [*x, _PLACES]) for x in models), strict=True
    )
    prices = HINGE_PRICE * chi_square * (1 + (places < NEAREST_REFLECTION_KM))
    scores = np.array(gains) - np.array([[prices[list(x)].sum()] for x in models])
    best, *drawn = scores.argmax(axis=0)
    inverse_q0 = np.array([terms[m][-1, i] for i, m in enumerate([best, *drawn])])
    exponent = np.array([exponents[m][i] for i, m in enumerate([best, *drawn])])
    if np.isinf(scores[best, 0]) or exponent[0] in EXPONENTS[[0, -1]]:
        return None
    if _misfit_log10(curve, gains[best][0]) > MOST_MISFIT_LOG10:
        return None
    law = {"q0": 1 / inverse_q0[0], "exponent": exponent[0], "low_hz": f[0], "high_hz": f[-1]}
    for i, (place, power) in enumerate(
        zip(models[best], 1 + terms[best][:-1, 0].cumsum(), strict=True)
    ):
        law |= {f"hinge_{i + 1}_km": places[place], f"spreading_{i + 1}": power}
    return law | law_intervals(inverse_q0[1:], exponent[1:])


def _fitted(
    normal: np.ndarray, sums: np.ndarray, used: list[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the data and each draw: the fall in χ², the best exponent, and the terms."""
    terms = np.linalg.pinv(normal[:, used][:, :, used], hermitian=True) @ sums[:, used]
    gains = (terms * sums[:, used]).sum(axis=1)
    powers = 1 + terms[:, :-1].cumsum(axis=1)
    gains[(terms[:, -1] <= 0) | ((powers < POWERS[0]) | (powers > POWERS[1])).any(axis=1)] = -np.inf
    best, draws = gains.argmax(axis=0), np.arange(gains.shape[1])
    return gains[best, draws], EXPONENTS[best], terms[best, :, draws].T


def _misfit_log10(curve: CurveEquations, gain: float) -> float:
    """The root mean square by which a law misses the free curve, beyond what noise explains."""
    inverse = np.linalg.pinv(curve.normal, 1e-9, hermitian=True)
    free = np.einsum("fi,fij,fj->", curve.right, inverse, curve.right)
    by_noise = (curve.noise * (inverse @ curve.noise)).sum(axis=(0, 1))
    return float(np.sqrt(max(free - gain - np.quantile(by_noise, 0.99), 0) / curve.weight))
