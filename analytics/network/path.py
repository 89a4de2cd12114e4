"""Whether amplitudes fall with distance as a method takes them to."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from sitelake.analytics.network.probes import FALSE_ALARMS, LEAST_FREEDOM, Fit, Probes, without
from sitelake.analytics.numerics.attenuation import decay_per_km

USUAL_Q = (150.0, 0.8)
"""Stands in where the distances cannot resolve Q."""
LEAST_MISFIT_LOG10 = 0.02
LEAST_GIVEN_MISFIT_LOG10 = 0.04
LEAST_PARTING_KM = 20.0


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
    misfit = _tested(
        probes, fits, [_columns(probes, fit, given, groups) for fit in fits], inflation
    )
    if misfit is None or _size(misfit) < (
        LEAST_MISFIT_LOG10 if given is None else LEAST_GIVEN_MISFIT_LOG10
    ):
        return None
    rows = np.concatenate([fit.design.rows for fit in fits])
    return _worst(probes, fits, rows, misfit, by_frequency=given is not None)


def parting_depth_km(probes: Probes, fits: list[Fit], inflation: float) -> float | None:
    """A depth below which events have another decay, beyond a free one that all share."""
    depths = np.sort(probes.records.unique("event_no")["depth_km"].drop_nulls().to_numpy())
    if not fits or len(depths) < 6 or probes.records["depth_km"].has_nulls():
        return None
    # Where the two groups' mean depths differ most, for their sizes.
    n = np.arange(3, len(depths) - 2)
    best = n[(np.cumsum(depths - depths.mean())[n - 1] ** 2 / (n * (len(depths) - n))).argmax()]
    if depths[best:].mean() - depths[:best].mean() < LEAST_PARTING_KM:
        return None
    depth_km, parts = float(np.round(depths[best - 1 : best + 1].mean())), []
    for fit in fits:
        rows, shared = fit.design.rows, fit.design.decays
        deep = fit.design.system.split(
            probes.decays[rows, :1] * (probes["depth_km"][rows, None] > depth_km)
        )[2]
        deep = without(shared, deep) * np.cbrt(probes.frequency_hz[fit.k])
        parts.append((deep, without(shared, fit.rest)))
    misfit = _tested(probes, fits, parts, inflation)
    return None if misfit is None or _size(misfit) < LEAST_MISFIT_LOG10 else depth_km


def _size(misfit: np.ndarray) -> float:
    return float(np.sqrt(np.square(misfit).mean()))


def _tested(
    probes: Probes, fits: list[Fit], parts: list[tuple[np.ndarray, np.ndarray]], inflation: float
) -> np.ndarray | None:
    """What each fit's columns explain of its values, with common terms, if chance would not."""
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
    if (freedom := system.freedom - len(terms) - 1) < LEAST_FREEDOM:
        return None
    covariance = by_record.T @ by_record * len(system.event) / freedom
    # Few records may bear on a term, so half of its variance is the mean of them all.
    covariance = (covariance + np.eye(len(terms)) * (np.trace(covariance) / len(terms) + 1e-12)) / 2
    covariance *= max(np.square(by_event).sum() / max(np.square(by_record).sum(), 1e-12), inflation)
    statistic = terms @ np.linalg.solve(covariance, terms) / len(terms)
    if fdtrc(len(terms), freedom / 3, statistic) > 2 * FALSE_ALARMS:
        return None
    return np.asarray(
        x @ terms / weight * np.sqrt(max(1 - np.trace(covariance) / (terms @ terms), 0))
    )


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
