"""The path: Q(f) and its power law, or a free curve of attenuation with distance."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.numerics.bootstrap import Z_95

EXPONENTS = np.linspace(-0.5, 2, 1251)
LEAST_OCTAVES = 1.0
_SMOOTHED_EXPONENTS = np.linspace(0, 1.2, 25)


def per_inverse_q(frequency_hz: np.ndarray, vs_km_s: float) -> np.ndarray:
    """The change of log10 amplitude per km, for 1/Q = 1: −π f / (Vs ln 10)."""
    return np.asarray(-np.pi * frequency_hz / (vs_km_s * np.log(10)))


def decay_per_km(frequency_hz: np.ndarray, q: tuple[float, float], vs_km_s: float) -> np.ndarray:
    """The same for Q = q[0] f^q[1]."""
    return np.asarray(per_inverse_q(frequency_hz, vs_km_s) / (q[0] * frequency_hz ** q[1]))


@dataclass(frozen=True)
class InverseQ:
    """1/Q by frequency, NaN where nothing was solved."""

    frequency_hz: np.ndarray
    value: np.ndarray
    error: np.ndarray
    shifts: np.ndarray
    """Draws of its error, of shape (frequencies, draws), whose ±1.96σ is its 95% interval."""

    @property
    def reach(self) -> np.ndarray:
        return np.asarray(Z_95 * np.sqrt(np.square(self.shifts).mean(axis=1)))

    def table(self) -> pl.DataFrame:
        """Q counts as resolved where both its interval and twice its error keep 1/Q above zero."""
        value, low, high = pl.col("inverse_q"), pl.col("low"), pl.col("high")
        resolved = (low > 0) & (value > 2 * pl.col("inverse_q_error"))
        status = pl.when(resolved).then(pl.lit("resolved")).when(high < 0).then(pl.lit("negative"))
        columns = {"inverse_q": self.value, "inverse_q_error": self.error}
        columns |= {
            "frequency_hz": self.frequency_hz,
            "low": self.value - self.reach,
            "high": self.value + self.reach,
        }
        return (
            pl.DataFrame(columns, nan_to_null=True)
            .drop_nulls("inverse_q")
            .with_columns(
                q=pl.when(resolved).then(1 / value),
                q_low=pl.when(high > 0).then(1 / high),
                q_high=pl.when(resolved).then(1 / low),
                status=status.otherwise(pl.lit("unresolved")),
            )
            .drop("low", "high")
        )

    def power_law(self, band_hz: tuple[float, float]) -> dict[str, float] | None:
        """Fit Q0 f^n, or None if the data do not determine one.

        The fit is to 1/Q at every frequency, resolved or not: keeping only those at which it stands
        out would bias it upwards.
        """
        f = self.frequency_hz
        used = (f >= band_hz[0]) & (f <= band_hz[1]) & np.isfinite(self.value) & (self.error > 0)
        resolved = self.table().filter(
            pl.col("frequency_hz").is_between(*band_hz), status="resolved"
        )
        if len(resolved) * np.log2(f[-1] / f[0]) / len(f) < LEAST_OCTAVES:
            return None
        draws = np.nan_to_num(self.shifts[used])
        values = self.value[used, None] + np.column_stack([np.zeros(used.sum()), draws])
        shapes = f[used] ** -EXPONENTS[:, None] / self.error[used]
        norms = np.square(shapes).sum(axis=1, keepdims=True)
        scales = shapes @ (values / self.error[used, None]) / norms
        best = (scales**2 * norms).argmax(axis=0)
        inverse_q0, exponents = scales[best, np.arange(len(best))], EXPONENTS[best]
        if inverse_q0[0] <= 0 or best[0] in (0, len(EXPONENTS) - 1):
            return None
        fit = {"q0": 1 / inverse_q0[0], "exponent": exponents[0]}
        if np.quantile(inverse_q0[1:], 0.025) <= 0:
            return None
        return (
            fit
            | law_intervals(inverse_q0[1:], exponents[1:])
            | {"low_hz": f[used][0], "high_hz": f[used][-1]}
        )


def law_intervals(inverse_q0: np.ndarray, exponents: np.ndarray) -> dict[str, float]:
    """The 95% intervals of Q0 and its exponent, from draws of both."""
    least, most = np.quantile(inverse_q0, [0.025, 0.975])
    lowest, highest = np.quantile(exponents, [0.025, 0.975])
    ends = {"q0_low": 1 / most, "q0_high": 1 / least if least > 0 else np.nan}
    return ends | {"exponent_low": lowest, "exponent_high": highest}


def mean_inverse_q(estimates: list[InverseQ]) -> InverseQ:
    """The mean over several window lengths. They share their data, so the errors do not shrink."""
    value, error, shifts = (
        np.mean([getattr(x, k) for x in estimates], axis=0) for k in ("value", "error", "shifts")
    )
    return InverseQ(estimates[0].frequency_hz, value, error, shifts)


def smoother(f: np.ndarray, decay: np.ndarray, error: np.ndarray) -> np.ndarray:
    """The matrix that fits a decay per km with f^(1 − n) times a quadratic in log f.

    n is that of the best power law, so any Q = Q0 f^n passes unchanged.
    """
    weight = np.sqrt(np.gradient(np.log(f))) / error
    laws = f ** (1 - _SMOOTHED_EXPONENTS[:, None]) * weight
    best = laws[(np.square(laws @ (decay * weight)) / np.square(laws).sum(axis=1)).argmax()]
    basis = best[:, None] * np.vander(np.log(f), 3)
    return np.asarray(basis / weight[:, None] @ (np.linalg.pinv(basis) * weight))


def curve_basis(r_km: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A curve that is straight in log distance between nodes, and zero up to the first node.

    That node has 5% of the records nearer than it: at the very nearest, that one record's scatter
    would shift the whole curve.

    Returns the nodes, each record's weight on all but the first, and the bend at each inner one.
    Bends are measured against distance itself, so a curve that Q alone would give has none.
    """
    nodes = np.geomspace(np.quantile(r_km, 0.05), r_km.max() * (1 + 1e-9), n_nodes)
    unit = np.eye(n_nodes)
    basis = np.column_stack([np.interp(np.log(r_km), np.log(nodes), row) for row in unit[1:]])
    steps = np.diff(nodes)[:, None]
    bends = np.diff(np.diff(unit, axis=0) / steps, axis=0) * np.sqrt(steps[1:] * steps[:-1])
    return nodes, basis, bends[:, 1:]
