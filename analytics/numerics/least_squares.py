"""Weighted least squares for y = event term + station term + path · coefficients.

The event terms are eliminated, since each is just the mean of what is left of its records. That
leaves a system as small as the number of stations, however many events there are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

_RIDGE = 1e-12
"""Lets a path that the geometry cannot resolve come out with a huge error, rather than not at all."""


@dataclass(frozen=True)
class Solution:
    terms: np.ndarray
    """The stations', and then the path's."""
    events: np.ndarray
    residuals: np.ndarray
    sigma: float
    """The deviation of a datum of unit weight; NaN with no degree of freedom."""
    shifts: np.ndarray
    """How `terms` move in each resampling of the events, shape (terms, resamplings)."""


class System:
    """The equations of one set of records, factorised once for any data.

    Each array has an entry for each record. Events and stations are numbered from 0, and all must
    be connected. `path` has shape (records, coefficients), and `roughness` @ coefficients = 0 are
    further equations. The terms of the `anchors` average to a given level.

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
        shares = sparse.csr_array((share, (event, station)), self._shape)
        mean_path = self._event_mean @ path
        self._centred = centred = path - mean_path[event]

        normal = np.zeros((n + path.shape[1],) * 2)
        normal[:n, :n] = -_gram(sparse.diags_array(np.sqrt(self._totals)) @ shares)
        normal[range(n), range(n)] += np.bincount(station, weight)
        normal[n:, :n] = (self._station_sum @ centred).T
        normal[n:, n:] = centred.T @ (weight[:, None] * centred)
        normal[n:, n:] += np.diag(_RIDGE * (weight @ path**2 + 1))
        if roughness is not None:
            normal[n:, n:] += roughness.T @ roughness
        self._covariance = _constrained_inverse(normal, anchors, n, weight.sum() / n)
        self.term_variances = np.maximum(np.diag(self._covariance), 0)
        self.event_variances = 1 / self._totals + _quadratic_forms(
            shares, mean_path, self._covariance
        )
        self.freedom = len(event) - n_events - len(normal) + 1

    def solve(
        self, y: np.ndarray, level: float = 0.0, resampled: np.ndarray | None = None
    ) -> Solution:
        """`resampled` holds how often each event is drawn in each bootstrap resampling.

        Each is solved to first order: δ = (GᵀWG)⁻¹ Σ (count − 1) GᵢᵀWᵢrᵢ over the events i.
        """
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

        shifts = np.zeros((len(terms), 0))
        if resampled is not None:
            excess = resampled - 1
            by_station = sparse.csr_array(
                ((w * residuals).astype(excess.dtype), (s, e)), self._shape[::-1]
            )
            by_path = (
                self._event_mean @ (residuals[:, None] * self._centred) * self._totals[:, None]
            )
            shifts = self._covariance @ np.vstack([by_station @ excess, by_path.T @ excess])
        return Solution(terms, events, residuals, sigma, shifts)


def _gram(matrix: sparse.sparray) -> np.ndarray:
    """MᵀM, by whichever of the sparse and the dense product is quicker."""
    if matrix.nnz < 0.08 * np.prod(matrix.shape):
        return np.asarray((matrix.T.tocsr() @ matrix).toarray())
    dense = matrix.toarray()
    return np.asarray(dense.T @ dense)


def _constrained_inverse(
    normal: np.ndarray, anchors: np.ndarray, n: int, scale: float
) -> np.ndarray:
    """The covariance under the constraint cᵀx = 0, from the lower triangle of a singular matrix N.

    N is blind to a shift of all n stations, 1. So (N + λccᵀ)⁻¹ exists, and exceeds it by 11ᵀ / λ.
    """
    normal[np.ix_(anchors, anchors)] += scale / len(anchors) ** 2
    factor, failed = lapack.dpotrf(normal.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the stations and events are not all connected")
    upper, _ = lapack.dpotri(factor, overwrite_c=True)
    inverse = upper + upper.T
    np.fill_diagonal(inverse, np.diag(upper))
    inverse[:n, :n] -= 1 / scale
    return np.ascontiguousarray(inverse)


def _quadratic_forms(
    shares: sparse.csr_array, path: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """aᵀCa for each row a of [shares, path]: what an event's term inherits from the others' errors."""
    n = shares.shape[1]
    rows = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
    spread = shares.astype(np.float32) @ covariance[:n, :n].astype(np.float32)
    own = np.bincount(rows, shares.data * spread[rows, shares.indices])
    mixed = (2 * (shares @ covariance[:n, n:]) + path @ covariance[n:, n:]) * path
    return np.asarray(np.maximum(own + mixed.sum(axis=1), 0))
