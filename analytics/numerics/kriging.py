"""Simple kriging of zero-mean residuals, with covariance sill · exp(−d / range) and a nugget."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from sitelake.etl.cluster.threads import in_threads

SAME_POSITION_KM = 0.001
MOST_POSITIONS = 12_000
FIT_BLOCK = 500
_CHUNK_VALUES = 4_000_000
_TRIANGLE_BLOCK = 256
"""The whitener is triangular, so taking its rows in blocks skips the half that is zero."""


@dataclass(frozen=True)
class Covariance:
    range_km: float
    sill: float
    nugget: float

    def correlation(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The callers scale what is small, which spares a pass over what is large."""
        values: np.ndarray = cdist(a, b)
        np.exp(np.multiply(values, -1 / self.range_km, out=values), out=values)
        return values


@dataclass(frozen=True)
class Sites:
    """Residuals at distinct positions. Stations that share one are merged into their mean."""

    points: np.ndarray
    residuals: np.ndarray
    counts: np.ndarray
    of_station: np.ndarray

    @classmethod
    def merged(cls, points: np.ndarray, residuals: np.ndarray) -> "Sites":
        keys = np.round(points / SAME_POSITION_KM)
        _, first, inverse, counts = np.unique(
            keys, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        return cls(points[first], np.bincount(inverse, residuals) / counts, counts, inverse)

    @property
    def spacing_km(self) -> float:
        """The median distance to the nearest other position."""
        return float(np.median(KDTree(self.points).query(self.points, 2)[0][:, 1]))


class Kriging:
    def __init__(self, sites: Sites, covariance: Covariance) -> None:
        self._sites, self._covariance = sites, covariance
        matrix = covariance.correlation(sites.points, sites.points)
        matrix *= covariance.sill
        matrix[np.diag_indices_from(matrix)] += covariance.nugget / sites.counts
        factor = linalg.cholesky(matrix, lower=True, overwrite_a=True)
        self._whitener = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._weights = self._whitener.T @ (self._whitener @ sites.residuals)

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean cᵀC⁻¹r, and the deviation √(sill + nugget − cᵀC⁻¹c) of a new observation."""
        model, size = self._covariance, max(1, _CHUNK_VALUES // len(self._weights))

        def chunk(start: int) -> np.ndarray:
            c = model.correlation(points[start : start + size], self._sites.points)
            explained = np.zeros(len(c))
            for end in range(_TRIANGLE_BLOCK, c.shape[1] + _TRIANGLE_BLOCK, _TRIANGLE_BLOCK):
                white = c[:, :end] @ self._whitener[end - _TRIANGLE_BLOCK : end, :end].T
                explained += np.einsum("ij,ij->i", white, white)
            return np.array([model.sill * (c @ self._weights), model.sill**2 * explained])

        mean, explained = np.hstack(in_threads(chunk, range(0, len(points), size)))
        return mean, np.sqrt(np.maximum(model.sill + model.nugget - explained, 0))

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for each station, from all the other positions (Dubrule, 1983)."""
        sites, precision = self._sites, np.square(self._whitener).sum(axis=0)
        variance = 1 / precision + self._covariance.nugget * (1 - 1 / sites.counts)
        return (sites.residuals - self._weights / precision)[sites.of_station], np.sqrt(variance)[
            sites.of_station
        ]


def fit_covariance(
    sites: Sites, range_km: float | None = None, nugget_share: float | None = None
) -> Covariance:
    """Whatever is not given, by maximum likelihood. A large network is taken as independent blocks."""
    blocks = _blocks(sites.points, np.arange(len(sites.points)))
    distances = [cdist(sites.points[x], sites.points[x]) for x in blocks]
    n, extent = len(sites.points), float(np.ptp(sites.points, axis=0).max())

    def profile(log_range: float, share: float) -> tuple[float, float]:
        """−2 log likelihood at the best variance, and that variance."""
        squares = log_determinant = 0.0
        for block, d in zip(blocks, distances, strict=True):
            matrix = (1 - share) * np.exp(-d / np.exp(log_range)) + np.diag(
                share / sites.counts[block]
            )
            factor = np.linalg.cholesky(matrix)
            squares += np.square(
                linalg.solve_triangular(factor, sites.residuals[block], lower=True)
            ).sum()
            log_determinant += 2 * np.log(np.diag(factor)).sum()
        variance = max(squares / n, 1e-12)
        return n * np.log(variance) + log_determinant, variance

    ranges = (np.log(range_km),) * 2 if range_km else (np.log(extent / 500), np.log(extent))
    shares = (0.0, 0.98) if nugget_share is None else (nugget_share,) * 2
    starts = {(x, float(np.clip(0.3, *shares))) for x in np.linspace(*ranges, 5)}
    with threadpool_limits(1):  # On matrices this small, threads only wait for each other.
        best = min(sorted(starts), key=lambda x: profile(*x)[0])
        if range_km is None or nugget_share is None:
            best = optimize.minimize(
                lambda x: profile(*x)[0], best, bounds=[ranges, shares], tol=1e-5
            ).x
    variance = profile(*best)[1]
    return Covariance(float(np.exp(best[0])), variance * (1 - best[1]), variance * best[1])


def _blocks(points: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    if len(members) <= FIT_BLOCK:
        return [members]
    ordered = members[points[members, np.ptp(points[members], axis=0).argmax()].argsort()]
    return [block for half in np.array_split(ordered, 2) for block in _blocks(points, half)]
