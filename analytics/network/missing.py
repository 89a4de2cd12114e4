"""Weak records that a trigger or the noise kept out of the sample."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, pdtr

from sitelake.analytics.network.probes import FALSE_ALARMS, Design, Fit, Probes
from sitelake.analytics.numerics.least_squares import System
from sitelake.analytics.numerics.spilling import Shelf
from sitelake.analytics.numerics.truncation import DEEPEST, mills_ratio, truncated_fit

LEAST_BIAS_LOG10 = 0.05
"""Between the nearest and the farthest records."""


@dataclass(frozen=True)
class Trigger:
    """What a trigger on PGA did to each record; 0 where it cannot be judged."""

    excess: np.ndarray
    """By how much its log10 PGA is too large, on average."""
    residual: np.ndarray
    """Of its log10 PGA."""
    inflation: float
    """Of the variance of a decay that is corrected for it."""
    bias_log10: float
    """How much too slowly PGA seems to fall, from the nearest records to the farthest."""

    def taken_out(
        self, y: np.ndarray, residuals: np.ndarray, weight: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """One frequency's values without it, and the inflation of their variance.

        A frequency has the same share of PGA's excess as it has of PGA's residual.
        """
        of_pga = self.residual[rows]
        shared, own = weight @ (residuals * of_pga), max(weight @ of_pga**2, 1e-12)
        explained = shared**2 / own / max(weight @ residuals**2, 1e-12)
        return y - shared / own * self.excess[rows], 1 + explained * (self.inflation - 1)

    def corrected(self, fit: Fit) -> Fit:
        rest, _ = self.taken_out(fit.rest, fit.residuals, np.ones(len(fit.rest)), fit.design.rows)
        return Fit(fit.k, fit.design, fit.design.system.split(rest[:, None])[2][:, 0])


def log_pga(probes: Probes) -> np.ndarray:
    pga = probes["pga_m_s2"]
    return np.log10(np.where((pga > 0) & ~np.isnan(probes.level).all(axis=0), pga, np.nan))


def trigger_effect(probes: Probes, design: Design, level: np.ndarray, trigger: float) -> Trigger:
    """From the truncated likelihood of log10 PGA, with event and station terms and a free decay."""
    rows, plain = design.rows, design.system
    system = System(
        plain.event, plain.station, np.ones(len(rows)), probes.decays[rows, :2], np.zeros(0, int)
    )
    fit = truncated_fit(system, level[rows], trigger)
    excess, residual = np.zeros((2, len(level)))
    excess[rows], residual[rows] = fit.excess, system.solve(level[rows]).residuals
    r_km = design.decays[:, 0]
    inflation = r_km @ r_km / max(r_km**2 @ fit.information, 1e-12)
    return Trigger(excess, residual, inflation**2, _bias_log10(probes, design, fit.excess))


def apparent_trigger(
    probes: Probes, level: np.ndarray, mended: np.ndarray
) -> tuple[float, float] | None:
    """A PGA under which far fewer records lie than the others imply, and its `bias_log10`."""
    if not (design := probes.design(~np.isnan(mended))):
        return None
    y, freedom = level[design.rows], design.system.freedom
    residual = design.without_decay(design.system.split(mended[design.rows, None])[2][:, 0], 6)
    sigma = max(np.sqrt(residual @ residual / freedom), 1e-3)
    # Thresholds differ a little among stations, so a few records may lie under the common one.
    under = np.unique((np.array([0, 0.01, 0.03, 0.08]) * len(y)).astype(int))
    edges = np.sort(y)[under]
    expected = ndtr((edges[:, None] - y + residual) / sigma).sum(axis=1)
    p_values = pdtr(under, expected)
    if p_values.min() > 2 * FALSE_ALARMS:
        return None
    edge = edges[p_values.argmin()]
    if not (above := probes.design(mended >= edge)):
        return None
    bias = trigger_effect(probes, above, mended, edge).bias_log10
    return (10**edge, bias) if bias > LEAST_BIAS_LOG10 else None


def biased_by_noise(probes: Probes, fits: Shelf[Fit]) -> dict[float, float]:
    """The first-order `bias_log10` from the threshold of SNR, at the frequencies where it matters."""
    found = {}
    for fit in fits:
        margin = probes.margin[fit.k, fit.design.rows] - fit.residuals
        z = np.maximum(np.nan_to_num(margin / fit.sigma, nan=9), DEEPEST)
        excess = fit.sigma * mills_ratio(z)
        slope, error = fit.slope(excess)
        if (bias := _bias_log10(probes, fit.design, excess)) > LEAST_BIAS_LOG10 and slope > error:
            found[float(probes.frequency_hz[fit.k])] = bias
    return found if len(found) >= 3 else {}


def _bias_log10(probes: Probes, design: Design, excess: np.ndarray) -> float:
    r_km = design.decays[:, 0]
    span = np.ptp(np.quantile(probes.decays[design.rows, 0], [0.05, 0.95]))
    return float(r_km @ excess / (r_km @ r_km + 1e-9) * span)
