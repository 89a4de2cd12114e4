"""Whether amplitudes fall with distance as a method takes them to."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from sitelake.analytics.network.probes import FALSE_ALARMS, Fit, Probes, without
from sitelake.analytics.numerics.attenuation import decay_per_km

USUAL_Q = (150.0, 0.8)
"""Stands in where the distances cannot resolve Q."""
LEAST_MISFIT_LOG10 = 0.02
LEAST_GIVEN_MISFIT_LOG10 = 0.04


@dataclass(frozen=True)
class Misfit:
    """Where the path misses most, and by how much, in log10 and against the usual record."""

    distance_km: float
    frequency_hz: float | None
    size_log10: float


def path_misfit(
    probes: Probes, fits: list[Fit], given: np.ndarray | None, groups: np.ndarray, inflation: float
) -> Misfit | None:
    """Wald's test of a free decay, common to all frequencies, against 1/R and Q.

    `given` is the decay per km at each frequency, and is then tested too; otherwise each of the
    `groups` of records has its own. `inflation` is what zones of sources multiply variances by.
    """
    if not fits:
        return None
    parts = [_columns(probes, fit, given, groups) for fit in fits]
    rows = np.concatenate([fit.design.rows for fit in fits])
    weight = np.concatenate([np.full(len(fit.rest), 1 / fit.sigma) for fit in fits])
    x, y = (np.concatenate(part) for part in zip(*parts, strict=True))
    x, y = x * weight[:, None], y * weight
    values, vectors = np.linalg.eigh(x.T @ x)
    if not (resolved := values > max(1e-6 * values[-1], 1e-3)).any():
        return None
    x = x @ (vectors[:, resolved] / np.sqrt(values[resolved]))
    terms = x.T @ y
    scores = x * (y - x @ terms)[:, None]
    # A record's frequencies share their errors, and so may an event's records.
    by_record, by_event = (
        np.column_stack([np.bincount(numbers, column) for column in scores.T])
        for numbers in (rows, probes["event_no"][rows])
    )
    system = fits[len(fits) // 2].design.system
    covariance = by_record.T @ by_record * len(system.event) / max(system.freedom - len(terms), 1)
    covariance += np.eye(len(terms)) * np.trace(covariance) / len(terms) * 0.1 + 1e-12
    covariance *= max(np.square(by_event).sum() / max(np.square(by_record).sum(), 1e-12), inflation)
    p_value = chdtrc(len(terms), terms @ np.linalg.solve(covariance, terms))
    size = np.sqrt(max(terms @ terms - np.trace(covariance), 0) / (weight @ weight))
    if p_value > 2 * FALSE_ALARMS or size < (
        LEAST_MISFIT_LOG10 if given is None else LEAST_GIVEN_MISFIT_LOG10
    ):
        return None
    return _worst(probes, fits, rows, x @ terms / weight, by_frequency=given is not None)


def _columns(
    probes: Probes, fit: Fit, given: np.ndarray | None, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The freedoms that the path lacks, and what it leaves of the level."""
    decays, rows = fit.design.decays, fit.design.rows
    if given is not None:
        by_frequency = decays[:, 0] * np.sqrt(probes.frequency_hz[fit.k])
        return np.column_stack([decays, by_frequency]), fit.rest - 100 * given[fit.k] * decays[:, 0]
    solved = decays[:, :1]
    if groups.any():
        solved = fit.design.system.split(
            np.eye(groups.max() + 1)[groups[rows]] * probes.decays[rows, :1]
        )[2]
    return without(solved, decays[:, 1:]), without(solved, fit.rest)


def _worst(
    probes: Probes, fits: list[Fit], rows: np.ndarray, misfit: np.ndarray, *, by_frequency: bool
) -> Misfit:
    r_km = probes["r_km"][rows]
    tenth = np.quantile(r_km, np.linspace(0.1, 0.9, 9)).searchsorted(r_km)
    k = np.concatenate([np.full(len(fit.rest), fit.k * by_frequency) for fit in fits])
    cell = 10 * k + tenth
    means = np.bincount(cell, misfit) / np.maximum(np.bincount(cell), 5)
    worst = np.abs(means).argmax()
    frequency_hz = float(probes.frequency_hz[worst // 10]) if by_frequency else None
    return Misfit(float(np.median(r_km[cell == worst])), frequency_hz, float(means[worst]))


def likely_decay(probes: Probes, fits: list[Fit], vs_km_s: float) -> np.ndarray:
    """The decay per km beyond 1/R at each frequency: the data's, as far as they resolve it."""
    decay = decay_per_km(probes.frequency_hz, USUAL_Q, vs_km_s)
    for fit in fits:
        slope, error = fit.slope(fit.rest)
        trust = 1 / (1 + (error / (0.5 * decay[fit.k])) ** 2)
        decay[fit.k] += trust * (slope - decay[fit.k])
    return decay
