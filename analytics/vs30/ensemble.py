"""Layered profiles that fit a Rayleigh curve, spread as widely as the curve and its errors allow.

Each is the best fit to a copy of the curve with fresh errors, held weakly to a profile drawn at
random. Where the curve says nothing the profiles keep their random spread, and so widen the range.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import solve_triangular

from sitelake.analytics.numerics.layers import average_vs, fundamental_mode

DEPTH_M = 30.0
N_LAYERS = 6
LEAST_SCATTER = 0.015
BIAS, BIAS_OCTAVES = 0.025, 1.0
"""An error that neighbouring frequencies share, and that no scatter therefore shows."""
WATER_M_S = 1500.0
ANY_WATER_TABLE_M = (1.0, 200.0)
_PILOTS, _MOST_STEPS, _NUDGE = 6, 12, 0.02


@dataclass(frozen=True)
class Curve:
    """In order of frequency. `sigma` is each point's own error in ln velocity, or 0."""

    frequency_hz: np.ndarray
    velocity_m_s: np.ndarray
    sigma: np.ndarray

    @property
    def wavelength_m(self) -> np.ndarray:
        return np.asarray(self.velocity_m_s / self.frequency_hz)

    @property
    def scatter(self) -> float:
        """The deviation in ln velocity, from how far points lie off their neighbours' line."""
        x, y = np.log(self.frequency_hz), np.log(self.velocity_m_s)
        w = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        off = (y[1:-1] - (1 - w) * y[:-2] - w * y[2:]) / np.sqrt(1 + w**2 + (1 - w) ** 2)
        return float(1.4826 * np.median(np.abs(off)))


@dataclass(frozen=True)
class Fit:
    layers: np.ndarray
    """Rows of thickness, Vp, Vs and density. The last layer is the half-space."""
    velocity_m_s: np.ndarray
    cost: float

    @property
    def top_m(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.layers[0, :-1]))

    @property
    def vs30_m_s(self) -> float:
        return average_vs(self.layers[0], self.layers[2], DEPTH_M)


@dataclass(frozen=True)
class Ensemble:
    fits: list[Fit]
    misfit: float
    """Root mean square, in ln velocity, of the closest fit to the curve itself."""
    sigma: np.ndarray
    """Each point's whole error, as it was taken."""
    least_deviation: float = 0

    @property
    def deviation(self) -> float:
        """Of ln Vs30."""
        values = np.log([x.vs30_m_s for x in self.fits])
        return max(float(values.std(ddof=1)) if len(values) > 1 else 0, self.least_deviation)

    def vs30_m_s(self) -> tuple[float, float, float]:
        """The median, and the ends of the range: two deviations of ln Vs30 on each side."""
        middle, reach = np.median(np.log([x.vs30_m_s for x in self.fits])), 2 * self.deviation
        return float(np.exp(middle)), float(np.exp(middle - reach)), float(np.exp(middle + reach))


def _step(u: np.ndarray) -> np.ndarray:
    """The growth of ln Vs from a layer to the next: mostly small, at times a jump, seldom a fall."""
    u = u.clip(-3.5, 3)
    return np.asarray(0.12 + 0.06 * (np.exp(1.6 * u) - np.exp(-1.1 * u)))


class _Ground:
    """One random layering, water table and Vp/Vs, and the profiles that unit normals make of it."""

    def __init__(
        self, curve: Curve, random: np.random.Generator, water_m: tuple[float, float]
    ) -> None:
        self._curve, wavelength = curve, curve.wavelength_m
        shallowest = np.clip(wavelength.min() / 3, 1, 2)
        deepest = np.clip(wavelength.max() / 2, 1.3 * DEPTH_M, 5 * DEPTH_M)
        places = (np.arange(N_LAYERS - 1) + random.uniform(size=N_LAYERS - 1)) / (N_LAYERS - 1)
        self._depths = shallowest * (deepest / shallowest) ** places
        self._water_m = np.exp(random.uniform(*np.log(water_m)))
        self._vp_over_vs = random.uniform(1.6, 2.3)
        self._surface_m_s = curve.velocity_m_s[wavelength.argmin()]

    def layers(self, u: np.ndarray) -> np.ndarray:
        """`u` sets the top Vs, each step of Vs, and then each boundary's shift."""
        steps = _step(u[1:N_LAYERS])
        vs = self._surface_m_s * np.exp(u[0] + np.append(0, np.cumsum(steps)))
        vs[-1] = max(vs[-1], vs[:-1].max())  # Else the long waves leak, and there is no mode.
        vs = vs.clip(30, 4500)
        bottoms = np.sort(self._depths * np.exp(0.35 * u[N_LAYERS:]))
        thickness = np.append(np.diff(bottoms, prepend=0) + 1e-3, 1)
        dry, vp = self._vp_over_vs * vs, np.maximum(self._vp_over_vs * vs, WATER_M_S)
        share_dry = np.append(((self._water_m - bottoms) / thickness[:-1] + 1).clip(0, 1), 0)
        share_dry[-1] = self._water_m > 2 * self._depths[-1]
        density = 1800 + 250 * np.log(vs / 200).clip(-1, 3)
        return np.array([thickness, 1 / (share_dry / dry + (1 - share_dry) / vp), vs, density])

    def velocity_m_s(self, u: np.ndarray) -> np.ndarray:
        step_m_s = 0.02 * float(self._curve.velocity_m_s.min())
        return fundamental_mode(self.layers(u), self._curve.frequency_hz, step_m_s)

    def first_guess(self) -> np.ndarray:
        """Vs at a depth is about 1.1 times the velocity of a wave three times as long."""
        order = self._curve.wavelength_m.argsort()
        middles = np.append(self._depths, 2 * self._depths[-1]) * 0.75
        known = self._curve.wavelength_m[order] / 3, self._curve.velocity_m_s[order]
        log_vs = np.log(1.1 * np.interp(middles, *known) / self._surface_m_s)
        normal = np.linspace(-3, 3, 61)
        steps = np.interp(np.diff(log_vs).clip(0.02), _step(normal), normal)
        return np.concatenate([log_vs[:1], steps, np.zeros(N_LAYERS - 1)])


def fit_profiles(
    curve: Curve, starts: int, water_table_m: float | None = None, seed: int = 0
) -> Ensemble:
    """A known water table moves the median, and does not narrow the range.

    Profiles that share one differ too little to allow for densities and layers unlike their own.
    """
    unknown = _ensemble(curve, starts, ANY_WATER_TABLE_M, seed)
    if water_table_m is None:
        return unknown
    depth_m = max(water_table_m, 0.01)
    known = _ensemble(curve, starts, (depth_m, depth_m), seed)
    return replace(known, least_deviation=unknown.deviation)


def _ensemble(curve: Curve, starts: int, water_m: tuple[float, float], seed: int) -> Ensemble:
    """Those of `starts` profiles that come to fit. The errors are no less than the misfit."""
    random, observed = np.random.default_rng(seed), np.log(curve.velocity_m_s)
    n, unknowns = len(observed), 2 * N_LAYERS - 1
    octaves = np.log2(curve.frequency_hz)
    shared = BIAS**2 * np.exp(-0.5 * ((octaves[:, None] - octaves) / BIAS_OCTAVES) ** 2)

    ground = partial(_Ground, curve, random, water_m)

    def errors(scatter: float) -> np.ndarray:
        return np.diag(np.maximum(curve.sigma, max(scatter, LEAST_SCATTER)) ** 2)

    factor = np.sqrt(errors(curve.scatter))
    pilots = [_fitted(ground(), observed, factor, np.zeros(unknowns)) for _ in range(_PILOTS)]
    misfit = min(
        (float(np.sqrt(np.mean((np.log(x.velocity_m_s) - observed) ** 2))) for x in pilots if x),
        default=1.0,
    )
    covariance = errors(misfit * np.sqrt(n / max(n - 4, n / 2))) + shared
    factor = np.linalg.cholesky(covariance)
    fits = []
    for start in range(starts):
        if start % 2 == 0:  # Opposite draws, in pairs, steady the median.
            draw = random.standard_normal(n + unknowns)
        draw = -draw
        if fit := _fitted(ground(), observed + factor @ draw[:n], factor, draw[n:]):
            fits.append(fit)
    if fits:  # A start that stalled costs far more than chance explains.
        most = 2 * np.quantile([x.cost for x in fits], 0.25) + n
        fits = [x for x in fits if x.cost <= most]
    return Ensemble(fits, misfit, np.sqrt(np.diag(covariance)))


def _fitted(
    ground: _Ground, target: np.ndarray, factor: np.ndarray, anchor: np.ndarray
) -> Fit | None:
    """Minimise |L⁻¹(ln c(u) − target)|² + |u − anchor|², by Levenberg and Marquardt's steps.

    SciPy's solvers cannot step back from a profile that has no mode, and take more curves.
    """
    whitener, unit = solve_triangular(factor, np.eye(len(target)), lower=True), np.eye(len(anchor))

    def residuals(u: np.ndarray) -> np.ndarray:
        return np.append(whitener @ (np.log(ground.velocity_m_s(u)) - target), u - anchor)

    u, damping = ground.first_guess(), 3.0
    if np.isnan(now := residuals(u)).any():
        return None
    for _ in range(_MOST_STEPS):
        slopes = np.nan_to_num([(residuals(u + _NUDGE * x) - now) / _NUDGE for x in unit])
        before = now @ now
        for _ in range(6):
            step = np.linalg.solve(slopes @ slopes.T + damping * unit, -slopes @ now)
            if (tried := residuals(u + step)) @ tried < before:
                u, now, damping = u + step, tried, damping / 4
                break
            damping = 5 * damping + 1
        if before - now @ now < 0.3:
            break
    return Fit(ground.layers(u), ground.velocity_m_s(u), float(now @ now))
