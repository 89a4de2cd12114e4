"""Weighted least squares for y = event term + station term + path · coefficients.

The event terms are eliminated, since each is just the mean of what is left of its records. That
leaves a system as small as the number of stations, however many events there are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sitelake.analytics.numerics.sparse_products import lower_gram, quadratic_forms

RIDGE = 1e-12
"""Lets a path that the geometry cannot resolve come out with a huge error, rather than not at all."""
_LOOSE = 1e-9


@dataclass(frozen=True)
class Solution:
    terms: np.ndarray
    """The stations', and then the path's."""
    events: np.ndarray
    residuals: np.ndarray
    sigma: float
    """The deviation of a datum of unit weight; NaN with no degree of freedom."""


class System:
    """The equations of one set of records, factorised once for any data.

    Each array has an entry for each record. Events and stations are numbered from 0, and all must
    be connected. `path` has shape (records, coefficients), and `roughness` @ coefficients = 0 are
    further equations. The terms of the `anchors` average to a given level. With no anchors the
    records need not be connected, and only the path and the residuals mean anything.

    The variances are the diagonal of (GᵀWG)⁻¹: times σ², Zhang and Matsunami's equation 9.
    """

    def __init__(
        self,
        event: np.ndarray,
        station: np.ndarray,
        weight: np.ndarray,
        path: np.ndarray,
        anchors: np.ndarray,
        roughness: np.ndarray | None = None,
    ) -> None:
        self.event, self.station, self.anchors = event, station, anchors
        self._weight, self._path = weight, path
        self._totals = np.bincount(event, weight)
        self._shape = n_events, n = len(self._totals), int(station.max()) + 1
        share, rows = weight / self._totals[event], np.arange(len(event) + 1)
        self._event_mean = sparse.csr_array((share, event, rows), (len(event), n_events)).T
        self._station_sum = sparse.csr_array((weight, station, rows), (len(event), n)).T
        mean_path = self._event_mean @ path
        self._centred = centred = path - mean_path[event]

        normal = np.zeros((n + path.shape[1],) * 2)
        self._shares = sparse.csr_array((share, (event, station)), self._shape)
        """Of each station in each event's mean."""
        normal[:n, :n] -= lower_gram(sparse.diags_array(np.sqrt(self._totals)) @ self._shares)
        normal[range(n), range(n)] += np.bincount(station, weight)
        normal[n:, :n] = (self._station_sum @ centred).T
        normal[n:, n:] = centred.T @ (weight[:, None] * centred)
        normal[n:, n:] += np.diag(RIDGE * (weight @ path**2 + 1))
        if roughness is not None:
            normal[n:, n:] += roughness.T @ roughness
        if not len(anchors):
            normal[range(n), range(n)] += _LOOSE * np.bincount(station, weight)
        self._covariance = _constrained_inverse(normal, anchors, n, weight.sum() / n)
        self._mean_path = mean_path
        self.term_variances = np.maximum(np.diag(self._covariance), 0)
        self.freedom = len(event) - n_events - len(normal) + 1

    @cached_property
    def event_variances(self) -> np.ndarray:
        """With aᵀCa for each row a of [shares, path]: what a term inherits from the others' errors."""
        n, path, covariance = self._shape[1], self._mean_path, self._covariance
        mixed = (2 * (self._shares @ covariance[:n, n:]) + path @ covariance[n:, n:]) * path
        inherited = quadratic_forms(self._shares, covariance[:n, :n]) + mixed.sum(axis=1)
        return np.asarray(1 / self._totals + np.maximum(inherited, 0))

    def split(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The station terms, event terms and residuals of each column, in a system with no path."""
        means = (self._event_mean @ columns).take(self.event, axis=0)
        stations = self._covariance @ (self._station_sum @ (columns - means))
        rest = columns - stations.take(self.station, axis=0)
        events = self._event_mean @ rest
        rest -= events.take(self.event, axis=0)
        return stations, events, rest

    def event_sums(self, values: np.ndarray) -> np.ndarray:
        """The weighted sum of each column over each event's records."""
        return np.asarray(self._event_mean @ values * self._totals[:, None])

    def shifts(self, residuals: np.ndarray, resampled: np.ndarray) -> np.ndarray:
        """How the terms move in each resampling; `resampled` holds how often each event is drawn.

        Each is solved to first order: δ = (GᵀWG)⁻¹ Σ (count − 1) GᵢᵀWᵢrᵢ over the events i.
        """
        excess, weighted = resampled - 1, (self._weight * residuals).astype(resampled.dtype)
        order, *places = self._by_station
        scores = sparse.csr_array((weighted.take(order), *places), self._shape[::-1]) @ excess
        if self._centred.size:
            by_path = self.event_sums(residuals[:, None] * self._centred)
            scores = np.vstack([scores, (by_path.T @ excess).astype(excess.dtype)])
        return np.asarray(self._covariance.astype(excess.dtype) @ scores)

    @cached_property
    def _by_station(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The records in order of station, their events, and where each station starts."""
        records = self._station_sum.tocsr()
        return records.indices, self.event[records.indices], records.indptr

    def solve(self, y: np.ndarray, level: float = 0.0) -> Solution:
        e, s, w, n = self.event, self.station, self._weight, self._shape[1]
        centred = y - (self._event_mean @ y)[e]
        terms = self._covariance @ np.append(
            self._station_sum @ centred, self._centred.T @ (w * centred)
        )
        terms[:n] += level
        rest = y - terms[s] - self._path @ terms[n:]
        events = self._event_mean @ rest
        residuals = rest - events[e]
        sigma = float(np.sqrt(w @ residuals**2 / self.freedom)) if self.freedom > 0 else np.nan
        return Solution(terms, events, residuals, sigma)


def _constrained_inverse(
    normal: np.ndarray, anchors: np.ndarray, n: int, scale: float
) -> np.ndarray:
    """The covariance under the constraint cᵀx = 0, from the lower triangle of a singular matrix N.

    N is blind to a shift of all n stations, 1. So (N + λccᵀ)⁻¹ exists, and exceeds it by 11ᵀ / λ.
    """
    normal[np.ix_(anchors, anchors)] += scale / max(len(anchors), 1) ** 2
    try:
        factor = np.linalg.cholesky(normal)
    except np.linalg.LinAlgError:
        raise np.linalg.LinAlgError("the stations and events are not all connected") from None
    inverse = _inverse_from(factor)
    inverse[:n, :n] -= bool(len(anchors)) / scale
    return inverse


def _inverse_from(lower: np.ndarray) -> np.ndarray:
    """(LLᵀ)⁻¹ by halves, leaving L⁻¹ in place of L. SciPy's LAPACK would stop every other thread."""
    if len(lower) <= 32:
        lower[:] = np.tril(np.linalg.inv(lower))
        return np.asarray(lower.T @ lower)
    half = len(lower) // 2
    first, second, below = lower[:half, :half], lower[half:, half:], lower[half:, :half]
    top, bottom = _inverse_from(first), _inverse_from(second)
    below[:] = -second @ (below @ first)
    corner = second.T @ below
    return np.block([[top + below.T @ below, corner.T], [corner, bottom]])
