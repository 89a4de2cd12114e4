"""y = X β + event + station + rest, by restricted maximum likelihood.

With γ the two groups' variances over that of the rest, y has covariance σ² H, where
H = I + γ₁ Z₁ Z₁ᵀ + γ₂ Z₂ Z₂ᵀ. The group with more members comes first, and is solved for outright,
since Z₁ᵀ Z₁ is diagonal. That leaves one dense system S, with a row for each member of the other.
γ is found by Newton's steps on the average information (Gilmour, Thompson and Cullis, "Average
information REML: an efficient algorithm for variance parameter estimation in linear mixed models").
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from sitelake.etl.kernels import always_compiled

LEAST_RATIO, MOST_RATIO = 1e-7, 1e7
TOLERANCE, MOST_STEPS = 1e-5, 300
"""The first is what the criterion may still gain, which is 0.003 of a standard error."""


@dataclass(frozen=True)
class Fit:
    deviations: np.ndarray
    """Of events, of stations, and of the rest."""
    errors: np.ndarray
    """Their standard errors; NaN for one that is zero."""
    coefficients: np.ndarray
    covariance: np.ndarray
    terms: list[np.ndarray]
    """Of events and of stations."""
    term_errors: list[np.ndarray]
    """Two rows: with β taken as known, and allowing for its error. NaN if the group's variance is zero."""
    rest: np.ndarray
    kept: np.ndarray
    """The share of its variance that each record's rest keeps, the terms having taken some."""
    criterion: float
    """−2 log likelihood."""
    further: np.ndarray
    """The coefficients that further columns of X would take."""
    further_chi2: float


def fit(
    y: np.ndarray, x: np.ndarray, event: np.ndarray, station: np.ndarray, further: np.ndarray
) -> Fit:
    """Events and stations are numbered from 0, with none skipped."""
    way = 1 if event.max() >= station.max() else -1
    first, second = (event, station)[::way]
    order = np.lexsort((second, first))
    model = _Model(
        y[order], x[order], [first[order].astype(np.int64), second[order].astype(np.int64)]
    )
    model.maximise()

    variance, ratios, back = model.variance, model.ratios, np.argsort(order)
    pairs = list(zip(ratios, model.groups, model.diagonals, strict=True))
    terms = [ratio * np.bincount(group, model.rest) for ratio, group, _ in pairs]
    real = np.append(ratios > 1.01 * LEAST_RATIO, True)
    errors = [
        np.sqrt(variance * ratio * (1 - ratio * own).clip(0)) + (0 if is_real else np.nan)
        for (ratio, _, own), is_real in zip(pairs, real, strict=False)
    ]
    deviations = np.sqrt(variance * np.append(ratios, 1))
    information, spreads = (
        model.information[np.ix_(real, real)] / (2 * variance**3),
        np.full(3, np.nan),
    )
    spreads[real] = np.sqrt(np.diag(np.linalg.pinv(information))) / (2 * deviations[real])
    places = [*[0, 1][::way], 2]
    score = further[order].T @ model.rest
    taken = np.linalg.lstsq(further[order].T @ model.projected(further[order]), score, 1e-9)[0]
    return Fit(
        (deviations * real)[places],
        spreads[places],
        model.coefficients,
        variance * model.spread,
        terms[::way],
        errors[::way],
        model.rest[back],
        model.kept[back],
        model.criterion,
        taken,
        float(score @ taken / variance),
    )


class _Model:
    """At one value of γ after another. Records are in order of the first group, then the second."""

    def __init__(self, y: np.ndarray, x: np.ndarray, groups: list[np.ndarray]) -> None:
        self.y, self.x, self.groups = y, x, groups
        self.counts = [np.bincount(group) for group in groups]
        self.starts = np.append(0, self.counts[0].cumsum())
        self.freedom = len(y) - x.shape[1]
        self.system = np.empty((len(self.counts[1]),) * 2)

    def maximise(self) -> None:
        self._move_to(self._start())
        for _ in range(MOST_STEPS):
            at, before = np.log(self.ratios), self.criterion
            slope, curvature = self._derivatives()
            free = ~((self.ratios < 1.01 * LEAST_RATIO) & (slope > 0))
            free &= ~((self.ratios > 0.99 * MOST_RATIO) & (slope < 0))
            # In log γ, a variance that tends to zero would have the other's step vanish beside its own.
            step = np.zeros(2)
            step[free] = -np.linalg.pinv(curvature[np.ix_(free, free)], 1e-14) @ slope[free]
            if np.abs(step / self.ratios).max() > 2:
                step = np.where(free, -slope / np.maximum(np.diag(curvature), 1e-300), 0)
            if -slope @ step / 2 < TOLERANCE:
                return
            step = (step / self.ratios).clip(-3, 3)
            for share in 0.5 ** np.arange(12):
                self._move_to(np.exp(at + share * step))
                if self.criterion < before:
                    break
            else:
                break
        self._derivatives()

    def projected(self, v: np.ndarray) -> np.ndarray:
        """P v, where P = H⁻¹ − H⁻¹ X (Xᵀ H⁻¹ X)⁻¹ Xᵀ H⁻¹."""
        return np.asarray(self._solved(v) - self.solved_x @ (self.spread @ (self.solved_x.T @ v)))

    def _start(self) -> np.ndarray:
        """From each group's means, taken in turn."""
        rest = self.y - self.x @ np.linalg.lstsq(self.x, self.y)[0]
        means = [np.zeros(len(n)) for n in self.counts]
        for k in (0, 1) * 4:
            change = np.bincount(self.groups[k], rest) / self.counts[k]
            means[k] += change
            rest -= change[self.groups[k]]
        variance = max(rest @ rest / max(self.freedom - sum(map(len, means)), 1), 1e-12)
        ratios = [
            x.var() / variance - np.mean(1 / n) for x, n in zip(means, self.counts, strict=True)
        ]
        return np.array(ratios).clip(0.05, 100)

    def _move_to(self, ratios: np.ndarray) -> None:
        self.ratios = first, second = ratios.clip(LEAST_RATIO, MOST_RATIO)
        self.weights = first / (1 + first * self.counts[0])
        self.system[:] = 0
        _add_pairs(self.starts, self.groups[1], -second * self.weights, self.system)
        self.system.ravel()[:: len(self.system) + 1] += 1 + second * self.counts[1]
        lapack.dpotrf(self.system.T, clean=False, overwrite_a=True)
        self.inverted = False
        solved = self._solved(np.column_stack([self.x, self.y]))
        self.solved_x = solved[:, :-1]
        self.spread = np.linalg.inv(self.x.T @ self.solved_x)
        self.coefficients = self.spread @ (self.solved_x.T @ self.y)
        self.rest = solved[:, -1] - self.solved_x @ self.coefficients
        residual = self.y - self.x @ self.coefficients
        self.variance = max(float(residual @ self.rest) / self.freedom, 1e-300)
        self.criterion = float(
            np.log1p(first * self.counts[0]).sum()
            + 2 * np.log(self.system.diagonal()).sum()
            - np.linalg.slogdet(self.spread)[1]
            + self.freedom * (1 + np.log(2 * np.pi * self.variance))
        )

    def _solved(self, v: np.ndarray) -> np.ndarray:
        """H⁻¹ v, for columns v."""

        def less_first(u: np.ndarray) -> np.ndarray:
            return np.asarray(u - (self.weights[:, None] * self._sums(0, u))[self.groups[0]])

        sums = self._sums(1, v := less_first(v))
        if self.inverted:
            second = blas.dsymm(1.0, self.system.T, sums)
        else:
            second = lapack.dpotrs(self.system.T, sums)[0]
        return np.asarray(v - self.ratios[1] * less_first(second[self.groups[1]]))

    def _sums(self, k: int, v: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(self.groups[k], column) for column in v.T])

    def _derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the criterion by γ. It also finds the diagonals of Zᵀ H⁻¹ Z, Zᵀ P Z and P."""
        (first, second), w, n = self.groups, self.weights, self.counts[0]
        if not self.inverted:
            lapack.dpotri(self.system.T, overwrite_c=True)
            self.inverted = True
        _sum_pairs(self.starts, second, self.system, shared := np.zeros(len(first)))
        own, whole, share = self.system.diagonal(), np.bincount(first, shared), 1 - w * n
        diagonals = n * share - self.ratios[1] * share**2 * whole, (1 - own) / self.ratios[1]
        self.diagonals = [
            np.array([x, x - self._fixed_share(self._sums(k, self.solved_x))])
            for k, x in enumerate(diagonals)
        ]
        through = own[second] - 2 * w[first] * shared + (w * w * whole)[first]
        self.kept = 1 - w[first] - self.ratios[1] * through - self._fixed_share(self.solved_x)

        sums = [np.bincount(group, self.rest) for group in self.groups]
        v = np.column_stack([sums[0][first], sums[1][second], self.rest])
        self.information = v.T @ self.projected(v)
        traces = [x[1].sum() for x in self.diagonals]
        squares = np.array([x @ x for x in sums]) / self.variance
        curvature = (
            self.information[:2, :2] / self.variance - np.outer(squares, squares) / self.freedom
        )
        return traces - squares, curvature

    def _fixed_share(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(np.vecdot(rows @ self.spread, rows))


@always_compiled("i8[::1], i8[::1], f8[::1], f8[:, ::1]")
def _add_pairs(
    starts: np.ndarray, second: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """The lower half of Z₂ᵀ Z₁ W Z₁ᵀ Z₂, from each pair of records that share a first group."""
    for group in range(len(weights)):
        for i in range(starts[group], starts[group + 1]):
            for j in range(starts[group], starts[group + 1]):
                if second[j] > second[i]:
                    break
                out[second[i], second[j]] += weights[group]


@always_compiled("i8[::1], i8[::1], f8[:, ::1], f8[::1]")
def _sum_pairs(starts: np.ndarray, second: np.ndarray, lower: np.ndarray, out: np.ndarray) -> None:
    """For each record, the sum of a symmetric matrix over its pairs within its first group."""
    for group in range(len(starts) - 1):
        for i in range(starts[group], starts[group + 1]):
            out[i] += lower[second[i], second[i]]
            for j in range(starts[group], i):
                out[i] += lower[second[i], second[j]]
                out[j] += lower[second[i], second[j]]
