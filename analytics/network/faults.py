"""Events and records that do not fit the network, judged by each record's broadband residual."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import bdtrc, chdtri, ndtri

from sitelake.analytics.network.gain_steps import Step, find_steps
from sitelake.analytics.network.probes import (
    FALSE_ALARMS,
    LEAST_SIGMA_LOG10,
    MAD,
    Fit,
    Probes,
    coefficients,
    medians,
)
from sitelake.analytics.numerics.spilling import Shelf
from sitelake.etl.traveltimes import travel_times

LEAST_OUTLIER_LOG10, OUTLIER_SIGMAS = np.log10(4), 5.0
LEAST_VARIANCE_RATIO = 3.0
LEAST_P_MISFIT_S = 1.5
FULL_WEIGHT_SIGMAS, NO_WEIGHT_SIGMAS, LEAST_WEIGHT = 2.5, 4.5, 1e-3


@dataclass(frozen=True)
class Faults:
    residual: np.ndarray
    """Of each record, against robust event and station terms; NaN if it cannot be judged."""
    sigmas: np.ndarray
    """The same in deviations."""
    steps: list[Step]
    events: dict[int, str]
    """What is wrong with each outlying event, by its number."""
    outliers: np.ndarray
    """The numbers of the other outlying records."""
    of_bad_events: np.ndarray

    def weights(self) -> np.ndarray:
        """Full up to 2.5σ, and next to none from 4.5σ or in an outlying event."""
        ends = FULL_WEIGHT_SIGMAS, NO_WEIGHT_SIGMAS
        weight = np.interp(np.abs(np.nan_to_num(self.sigmas)), ends, (1, LEAST_WEIGHT))
        return np.where(self.of_bad_events, LEAST_WEIGHT, weight)

    def mended(self, level: np.ndarray) -> np.ndarray:
        """For further checks: with the steps taken out, and the outliers NaN."""
        level = level.copy()
        for step in self.steps:
            level[..., step.changed] -= step.size_log10
        level[..., self.outliers] = level[..., self.of_bad_events] = np.nan
        return level


def find_faults(probes: Probes) -> tuple[Faults, Shelf[Fit]]:
    """With the fits of the mended levels. Faults bend the decay, so they are sought again with theirs."""
    fits = probes.fitted(probes.level)
    first = _faults(probes, fits, fits)
    if not (first.steps or first.events or len(first.outliers)):
        return first, fits
    mended = probes.fitted(first.mended(probes.level))
    return _faults(probes, fits, mended), mended


def _faults(probes: Probes, fits: Shelf[Fit], sound: Shelf[Fit]) -> Faults:
    event, station = probes["event_no"], probes["station_no"]
    residual, spread = _broadband(fits, sound, len(event))
    steps: list[Step] = []
    sigmas = residual
    if (rows := np.flatnonzero(~np.isnan(residual))).size:
        steps, residual = find_steps(
            probes, residual, max(MAD * np.median(np.abs(residual[rows])), LEAST_SIGMA_LOG10)
        )
        residual[rows], sigma = _robust(residual[rows], spread[rows], event[rows], station[rows])
        sigmas = residual / (sigma * spread)
    events = (
        _missed_events(probes, sigmas)
        | _scattered_events(event, residual, sigmas)
        | _mistimed_events(probes)
    )
    of_bad_events = np.isin(event, list(events))
    far = np.abs(sigmas) > max(OUTLIER_SIGMAS, -ndtri(FALSE_ALARMS / 2 / len(event)))
    outliers = np.flatnonzero(far & (np.abs(residual) > LEAST_OUTLIER_LOG10) & ~of_bad_events)
    return Faults(residual, sigmas, steps, events, outliers, of_bad_events)


def _broadband(
    fits: Shelf[Fit], sound: Shelf[Fit], n_records: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean residual over the frequencies, and its deviation against that of a full band."""
    residuals, known = np.zeros((len(fits), n_records)), np.zeros((len(fits), n_records), bool)
    decays = {fit.k: coefficients(fit.design.decays[:, :2], fit.rest) for fit in sound}
    for i, fit in enumerate(fits):
        columns, rows = fit.design.decays[:, :2], fit.design.rows
        decay = decays[fit.k] if fit.k in decays else coefficients(columns, fit.rest)
        residuals[i, rows], known[i, rows] = fit.rest - columns @ decay, True
    count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    if not fits:
        return count, count
    mean = residuals.sum(axis=0) / count
    ends = np.quantile(residuals[known], [0.04, 0.96], overwrite_input=True)
    clipped, shares = np.clip(residuals, *ends, out=residuals), known.astype(float)
    covariance = clipped @ clipped.T / np.maximum(shares @ shares.T, 1)
    variance = np.einsum("fr,fr->r", shares, covariance @ shares) / count**2 + 1e-12
    spread = np.sqrt(np.maximum(variance / np.nanmedian(variance), 1))
    return mean, spread


def _robust(
    residual: np.ndarray, spread: np.ndarray, event: np.ndarray, station: np.ndarray
) -> tuple[np.ndarray, float]:
    """Fit event and station terms again so that outliers do not move them. Also gives σ."""
    fitted = (1 - 1 / np.bincount(event)[event]) * (1 - 1 / np.bincount(station)[station])
    sigma = MAD * np.median(np.abs(residual) / spread / np.sqrt(np.maximum(fitted, 0.25)))
    sigma = max(float(sigma), LEAST_SIGMA_LOG10)
    for group in (event, station) * 2:
        residual = residual - medians(residual, group)
    for group in (event, station) * 3:
        weight = np.maximum(1 - np.square(residual / (4.685 * sigma * spread)), 0.01) ** 2
        total = np.maximum(np.bincount(group, weight), 1e-12)
        residual = residual - (np.bincount(group, weight * residual) / total)[group]
    polished = MAD * np.median(np.abs(residual) / spread / np.sqrt(np.maximum(fitted, 0.25)))
    return residual, max(float(polished), LEAST_SIGMA_LOG10)


def _scattered_events(
    event: np.ndarray, residual: np.ndarray, sigmas: np.ndarray
) -> dict[int, str]:
    """Residuals are clipped, so that a few wild records do not condemn their event."""
    rows = ~np.isnan(sigmas)
    event, n = event[rows], np.bincount(event[rows])
    if (n >= 4).sum() < 4:
        return {}
    squares = np.square(np.clip(sigmas[rows], -3.5, 3.5))
    wildest = np.zeros(len(n))
    np.maximum.at(wildest, event, squares)
    ratio = (np.bincount(event, squares) - wildest) / np.maximum(n - 2, 1)
    freedom = np.maximum(n - 2, 1)
    least = np.maximum(chdtri(freedom, FALSE_ALARMS / len(n)) / freedom, LEAST_VARIANCE_RATIO)
    ordinary = np.bincount(event, np.abs(sigmas[rows]) < 1.5) / np.maximum(n, 1)
    scatter = np.sqrt(np.bincount(event, residual[rows] ** 2) / np.maximum(n - 1, 1))
    usual = np.median(scatter[n >= 4])
    return {
        int(
            i
        ): f"its residuals scatter by {scatter[i]:.2f} in log10, against {usual:.2f} for other events"
        for i in np.flatnonzero((n >= 4) & (ratio > least) & (ordinary < 0.6))
    }


def _mistimed_events(probes: Probes) -> dict[int, str]:
    """Those whose picks of P no origin time can fit, at the distances that the catalogue implies."""
    picked = (
        probes.records.select("event_no", "p_s", "hypocentral_km")
        .drop_nulls()
        .filter(pl.len().over("event_no") >= 5)
    )
    if picked["event_no"].n_unique() < 4:
        return {}
    # One depth serves, since the straight distance already holds most of its effect.
    event, expected = (
        picked["event_no"].to_numpy(),
        travel_times(picked["hypocentral_km"].to_numpy(), 5)[0],
    )
    late = picked["p_s"].to_numpy() - expected
    misfit = MAD * medians(np.abs(late - medians(late, event)), event)
    moveout = MAD * medians(np.abs(expected - medians(expected, event)), event)
    usual = float(np.median(misfit))
    wrong = misfit > np.maximum(max(LEAST_P_MISFIT_S, 5 * usual), 0.35 * moveout)
    return {
        int(
            i
        ): f"its arrivals miss their distances by {x:.1f} s, against {usual:.1f} s for other events"
        for i, x in zip(event[wrong], misfit[wrong], strict=True)
    }


def _missed_events(probes: Probes, sigmas: np.ndarray) -> dict[int, str]:
    """Those whose strong motion comes when it should not, so that the picker finds little else."""
    event, station, mistimed = probes["event_no"], probes["station_no"], probes["mistimed"]
    mistimed = mistimed & (np.bincount(station, mistimed) < 0.3 * np.bincount(station))[station]
    wild = mistimed | (
        np.abs(sigmas) > OUTLIER_SIGMAS
    )  # Faint events go unpicked too, but are not so.
    missed = wild | probes["unpicked"]
    n, n_missed = np.bincount(event), np.bincount(event[missed], minlength=event.max() + 1)
    usual = (n_missed.sum() - n_missed + 1) / (n.sum() - n + 2)
    unlikely = bdtrc(np.maximum(n_missed - 1, 0), n, usual) < FALSE_ALARMS
    wrong = (
        (np.bincount(event, wild) > 0)
        & (np.bincount(event, probes["unpicked"] | mistimed) > 1)
        & (n_missed >= np.maximum(3, n / 4))
        & unlikely
    )
    return {
        int(i): f"at {n_missed[i]} of its {n[i]} stations the waves are not found when they are due"
        for i in np.flatnonzero(wrong)
    }
