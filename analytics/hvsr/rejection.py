"""The frequency-domain window rejection of Cox, Cheng, Vantassel and Manuel (2020)."""

import numpy as np

MOST_ROUNDS = 50
SETTLED = 0.01


def peak_frequency(f: np.ndarray, curve: np.ndarray, band_hz: tuple[float, float]) -> float:
    """Where the highest true local maximum in the band lies; NaN if there is none."""
    inner = curve[1:-1]
    peaks = (
        (inner > curve[:-2])
        & (inner >= curve[2:])
        & (f[1:-1] >= band_hz[0])
        & (f[1:-1] <= band_hz[1])
    )
    return float(f[1:-1][np.where(peaks, inner, -np.inf).argmax()]) if peaks.any() else np.nan


def cox_rejection(
    f: np.ndarray,
    log_hv: np.ndarray,
    f0_hz: np.ndarray,
    kept: np.ndarray,
    band_hz: tuple[float, float],
    n: float,
) -> np.ndarray:
    """Which windows stay. Those whose ln f0 is over n deviations from the mean are dropped in rounds.

    It stops when the gap between the mean f0 and the mean curve's peak changes by under 1%, and the
    deviation by under 0.01.
    """

    def state(mask: np.ndarray) -> tuple[float, float, float]:
        logs, known = np.log(f0_hz[mask]), ~np.isnan(log_hv[mask])
        curve = np.nansum(log_hv[mask], axis=0) / np.where(
            known.any(axis=0), known.sum(axis=0), np.nan
        )
        gap = abs(np.exp(logs.mean()) - peak_frequency(f, curve, band_hz))
        return logs.mean(), logs.std(ddof=1), gap

    kept = kept & ~np.isnan(f0_hz)
    for _ in range(MOST_ROUNDS if kept.sum() > 2 else 0):
        mean, sigma, gap = state(kept)
        fewer = kept & (np.abs(np.log(f0_hz) - mean) < n * sigma)
        if sigma < 1e-12 or fewer.sum() < 3:
            break
        kept = fewer
        _, new_sigma, new_gap = state(kept)
        if not gap > 0 or (abs(new_gap - gap) < SETTLED * gap and abs(new_sigma - sigma) < SETTLED):
            break
    return np.asarray(kept)
