"""The path of an inversion: each frequency's equations for it, and its choice over them all."""

import numpy as np

from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.numerics import attenuation, bootstrap
from sitelake.analytics.numerics.hinged import CurveEquations
from sitelake.analytics.numerics.least_squares import RIDGE


class Path:
    """Each group of records has its own columns: R, or a curve's nodes; none if Q is given.

    After `choose`, the arrays have an entry for each frequency, NaN where nothing was solved.
    """

    def __init__(
        self,
        f: np.ndarray,
        r_km: np.ndarray,
        groups: np.ndarray,
        n_draws: int,
        options: InvertOptions,
    ) -> None:
        self._f, self._r_km, self._log_r, self._options = f, r_km, np.log10(r_km), options
        self.n_groups, self.n_draws = groups.max() + 1, n_draws
        self.nodes_km, basis = np.zeros(0), r_km[:, None][:, : 0 if options["q"] else 1]
        bends = np.zeros((0, basis.shape[1]))
        if options["attenuation"] == "curve":
            self.nodes_km, basis, bends = attenuation.curve_basis(r_km, options["nodes"])
        self._roughness = np.kron(
            np.eye(self.n_groups), bends.T @ bends * options["smoothness"] ** 2
        )
        self.columns = np.hstack([basis * (groups == x)[:, None] for x in range(self.n_groups)])
        n, m = len(f), self.columns.shape[1]
        self.width = m
        self.own, self.value, self._right = np.full((3, n, m), np.nan)
        """`own` is the solution of each frequency alone."""
        self.covariance, self._normal, self._inverse = np.full((3, n, m, m), np.nan)
        self.shifts, self._scores = np.zeros((2, n, m, n_draws))
        """Draws of the error, whose ±1.96σ is the 95% interval, but for `zone_shifts`."""
        self.zone_shifts = np.zeros((m, n_draws))
        """What zones of sources add to them, for a σ of 1."""
        self._sigma, self._share, self._stretch, self._weight = np.full((4, n), np.nan)

    def known(self, k: int, rows: np.ndarray) -> np.ndarray:
        """What takes 1/R out of these records' log amplitudes, and a given Q."""
        if not (q := self._options["q"]):
            return np.asarray(self._log_r[rows])
        per_km = attenuation.decay_per_km(self._f[k], q, self._options["vs_km_s"])
        return np.asarray(self._log_r[rows] - per_km * self._r_km[rows])

    def inverse(self, normal: np.ndarray, squares: np.ndarray) -> np.ndarray:
        return np.linalg.inv(normal + self._roughness + np.diag(RIDGE * (squares + 1)))

    def add(
        self,
        k: int,
        normal: np.ndarray,
        inverse: np.ndarray,
        right: np.ndarray,
        scores: np.ndarray | None,
        sigma: float,
        n_events: int,
        freedom: int,
        weight: float,
    ) -> None:
        """One frequency's equations. `scores` is how `right` moves in each resampling of the events."""
        self._normal[k], self._inverse[k], self._right[k] = normal, inverse, right
        self.own[k], self._sigma[k], self._weight[k] = inverse @ right, max(sigma, 1e-12), weight
        self._share[k], student = bootstrap.own_share(0 if scores is None else n_events, freedom)
        self._stretch[k] = student / bootstrap.Z_95
        if scores is not None:
            self._scores[k] = scores * np.sqrt(bootstrap.unbiased(n_events))

    def choose(self, residuals: np.ndarray) -> None:
        """With few events, most of the error is drawn from the network's pooled scatter."""
        ks = np.flatnonzero(~np.isnan(self._sigma))
        self.value[ks], sigma = self.own[ks], self._sigma[ks, None, None]
        self.covariance[ks] = self._inverse[ks] * sigma**2
        if not self.width or not len(ks):
            return
        values, vectors = np.linalg.eigh(self._normal[ks])
        root = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.transpose(0, 2, 1)
        like = bootstrap.like_residuals(residuals[ks], self.width, self.n_draws)
        share, stretch = self._share[ks, None, None], self._stretch[ks, None, None]
        self._scores[ks] = stretch * (
            np.sqrt(share) * self._scores[ks] + np.sqrt(1 - share) * sigma * root @ like
        )
        self.shifts[ks] = self._inverse[ks] @ self._scores[ks]
        if self._options["attenuation"] != "q" or len(ks) <= 3:
            return
        errors = np.sqrt(np.diagonal(self.covariance[ks], axis1=1, axis2=2))
        self.covariance[ks] = 0
        for x in range(self.width):
            smoother = attenuation.smoother(self._f[ks], self.own[ks, x], errors[:, x])
            self.value[ks, x] = smoother @ self.own[ks, x]
            self.shifts[ks, x] = smoother @ self.shifts[ks, x]
            self.covariance[ks, x, x] = np.square(
                smoother @ (errors[:, x, None] * like[:, x])
            ).mean(axis=1)

    def all_shifts(self) -> np.ndarray:
        return np.asarray(self.shifts + self._sigma[:, None, None] * self.zone_shifts)

    def errors(self) -> np.ndarray:
        by_zones = self._sigma[:, None] ** 2 * np.square(self.zone_shifts).mean(axis=1)
        return np.asarray(np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2) + by_zones))

    def inverse_q(self, group: int) -> attenuation.InverseQ:
        scale = 1 / attenuation.per_inverse_q(self._f, self._options["vs_km_s"])
        value, error = self.value[:, group] * scale, -self.errors()[:, group] * scale
        return attenuation.InverseQ(
            self._f, value, error, self.all_shifts()[:, group] * scale[:, None]
        )

    def nodes_of(self, group: int) -> slice:
        n = len(self.nodes_km) - 1
        return slice(group * n, (group + 1) * n)

    def curve_equations(self, group: int) -> CurveEquations | None:
        """Those of one group's free curve over `--q-band-hz`, with the others' held as they are."""
        (low, high), own = self._options["q_band_hz"], self.nodes_of(group)
        ks = np.flatnonzero((self._f >= low) & (self._f <= high) & ~np.isnan(self._sigma))
        if len(ks) < 3 or self._f[ks[-1]] < 2**attenuation.LEAST_OCTAVES * self._f[ks[0]]:
            return None
        others = self.value[ks].copy()
        others[:, own] = 0
        right = self._right[ks] - np.einsum("fij,fj->fi", self._normal[ks], others)
        noise = self._scores[ks] + self._sigma[ks, None, None] * self._normal[ks] @ self.zone_shifts
        w = np.gradient(np.log(self._f[ks])) / self._sigma[ks] ** 2
        return CurveEquations(
            self._f[ks],
            self.nodes_km,
            w[:, None, None] * self._normal[ks][:, own, own],
            w[:, None] * right[:, own],
            w[:, None, None] * noise[:, own],
            float(w @ self._weight[ks]) / self.n_groups,
        )
