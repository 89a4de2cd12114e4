"""Whether amplitudes fall with distance as a method takes them to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from sitelake.analytics.network.probes import FALSE_ALARMS, LEAST_FREEDOM, Fit, Probes, without
from sitelake.analytics.numerics.attenuation import decay_per_km
from sitelake.analytics.numerics.spilling import Shelf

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


@dataclass(frozen=True)
class _Part:
    """One frequency's share of a test: whether the columns `x` explain any of `y`."""

    k: int
    rows: np.ndarray
    sigma: float
    freedom: int
    x: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, fit: Fit, x: np.ndarray, y: np.ndarray) -> "_Part":
        return cls(fit.k, fit.design.rows, fit.sigma, fit.design.system.freedom, x, y)


def path_misfit(
    probes: Probes,
    fits: Shelf[Fit],
    band_hz: tuple[float, float],
    given: np.ndarray | None,
    groups: np.ndarray,
    inflation: float,
) -> Misfit | None:
    """Wald's test of a free decay, common to all frequencies, against 1/R and Q.

    `given` is the decay per km at each frequency, and is then tested too; otherwise each of the
    `groups` of records has its own. `inflation` is what zones of sources multiply variances by.
    """
    in_band = (x for x in fits if band_hz[0] <= probes.frequency_hz[x.k] <= band_hz[1])
    parts = Shelf(
        (_Part.of(x, *_columns(probes, x, given, groups)) for x in in_band), large=fits.large
    )
    terms = _tested(probes, parts, inflation)
    if terms is None or _size(parts, terms) < (
        LEAST_MISFIT_LOG10 if given is None else LEAST_GIVEN_MISFIT_LOG10
    ):
        return None
    return _worst(probes, parts, terms, by_frequency=given is not None)


def parting_depth_km(probes: Probes, fits: Shelf[Fit], inflation: float) -> float | None:
    """A depth below which events have another decay, beyond a free one that all share."""
    depths = np.sort(probes.one_of_each("event")["depth_km"].drop_nulls().to_numpy())
    if not fits or len(depths) < 6 or probes.records["depth_km"].has_nulls():
        return None
    # Where the two groups' mean depths differ most, for their sizes.
    n = np.arange(3, len(depths) - 2)
    best = n[(np.cumsum(depths - depths.mean())[n - 1] ** 2 / (n * (len(depths) - n))).argmax()]
    if depths[best:].mean() - depths[:best].mean() < LEAST_PARTING_KM:
        return None
    depth_km = float(np.round(depths[best - 1 : best + 1].mean()))

    def of_deep_events() -> Iterator[_Part]:
        for fit in fits:
            rows, shared = fit.design.rows, fit.design.decays
            deep = fit.design.system.split(
                probes.decays[rows, :1] * (probes["depth_km"][rows, None] > depth_km)
            )[2]
            deep = without(shared, deep) * np.cbrt(probes.frequency_hz[fit.k])
            yield _Part.of(fit, deep, without(shared, fit.rest))

    parts = Shelf(of_deep_events(), large=fits.large)
    terms = _tested(probes, parts, inflation)
    return None if terms is None or _size(parts, terms) < LEAST_MISFIT_LOG10 else depth_km


def _size(parts: Shelf[_Part], terms: np.ndarray) -> float:
    squares, n = np.sum([(np.square(x.x @ terms).sum(), len(x.y)) for x in parts], axis=0)
    return float(np.sqrt(squares / n))


def _tested(probes: Probes, parts: Shelf[_Part], inflation: float) -> np.ndarray | None:
    """The common terms by which the parts' columns explain their values, if chance would not."""
    if not parts:
        return None
    normals, rights, sizes = zip(
        *(
            (x.x.T @ x.x / x.sigma**2, x.x.T @ x.y / x.sigma**2, (len(x.y), x.freedom))
            for x in parts
        ),
        strict=True,
    )
    values, vectors = np.linalg.eigh(np.sum(normals, axis=0))
    if not (resolved := values > max(1e-6 * values[-1], 1e-3)).any():
        return None
    basis = vectors[:, resolved] / np.sqrt(values[resolved])
    terms = np.sum(rights, axis=0) @ basis
    # A record's frequencies share their errors, and so may an event's records.
    by_record = np.zeros((len(probes.records), len(terms)))
    for part in parts:
        scores = part.x @ basis
        scores *= ((part.y - scores @ terms) / part.sigma**2)[:, None]
        by_record[part.rows] += scores
    by_event = np.column_stack([np.bincount(probes["event_no"], x) for x in by_record.T])
    n_records, freedom = sizes[len(sizes) // 2]
    if (freedom := freedom - len(terms) - 1) < LEAST_FREEDOM:
        return None
    covariance = by_record.T @ by_record * n_records / freedom
    # Few records may bear on a term, so half of its variance is the mean of them all.
    covariance = (covariance + np.eye(len(terms)) * (np.trace(covariance) / len(terms) + 1e-12)) / 2
    covariance *= max(np.square(by_event).sum() / max(np.square(by_record).sum(), 1e-12), inflation)
    statistic = terms @ np.linalg.solve(covariance, terms) / len(terms)
    if fdtrc(len(terms), freedom / 3, statistic) > FALSE_ALARMS:
        return None
    return np.asarray(basis @ terms * np.sqrt(max(1 - np.trace(covariance) / (terms @ terms), 0)))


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


def _worst(probes: Probes, parts: Shelf[_Part], terms: np.ndarray, *, by_frequency: bool) -> Misfit:
    distances, ks, misfits = zip(
        *((probes["r_km"][x.rows], x.k * by_frequency, x.x @ terms) for x in parts), strict=True
    )
    edges = np.quantile(np.concatenate(distances), np.linspace(0.1, 0.9, 9), overwrite_input=True)
    cells = [
        (10 * k + edges.searchsorted(x)).astype(np.uint8)
        for k, x in zip(ks, distances, strict=True)
    ]
    sums, counts = np.zeros((2, 10 * max(ks) + 10))
    for cell, misfit in zip(cells, misfits, strict=True):
        sums += np.bincount(cell, misfit, len(sums))
        counts += np.bincount(cell, minlength=len(sums))
    means = sums / np.maximum(counts, 5)
    worst = np.abs(means).argmax()
    frequency_hz = float(probes.frequency_hz[worst // 10]) if by_frequency else None
    r_km = np.concatenate([x[cell == worst] for x, cell in zip(distances, cells, strict=True)])
    return Misfit(float(np.median(r_km)), frequency_hz, float(means[worst]))


def likely_decay(probes: Probes, fits: Shelf[Fit], vs_km_s: float) -> np.ndarray:
    """The decay per km beyond 1/R at each frequency: the data's, as far as they resolve it."""
    decay = decay_per_km(probes.frequency_hz, USUAL_Q, vs_km_s)
    for fit in fits:
        slope, error = fit.slope(fit.rest)
        trust = 1 / (1 + (error / (0.5 * decay[fit.k])) ** 2)
        decay[fit.k] += trust * (slope - decay[fit.k])
    return decay
