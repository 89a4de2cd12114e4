"""Seismic moment and corner frequency from moment-rate spectra, M(f) = M0 / (1 + (f / fc)²)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.selection.options import SourceOptions
from sitelake.etl import brune
from sitelake.etl.spectra.recipes import Recipe

CORNERS_HZ = np.geomspace(0.005, 200, 1200)
LEAST_OCTAVES = 1.5
FREE_SURFACE = 2.0


@dataclass(frozen=True)
class SourceFit:
    """One value for each spectrum; NaN where the band cannot give it."""

    moment_nm: np.ndarray
    corner_hz: np.ndarray
    misfit_log10: np.ndarray
    corner_in_band: np.ndarray
    """If not, it lies above the band, and `corner_hz` only continues the spectrum's shape."""


def share_of_vector_sum(recipe: Recipe, component: str = "h") -> float | None:
    """How much of the horizontal S wave an amplitude holds, on average; None if that is unknown."""
    if component == "ud" or (component == "h" and recipe.horizontal == "larger"):
        return None
    return 1.0 if component == "h" and recipe.horizontal == "vector_sum" else 0.5**0.5


def amplitude_per_moment(options: SourceOptions, share: float) -> float:
    """Tsurugi and others' equation 4, for a distance of 1 km: Rθφ · FS · PRTITN / (4π ρ β³ · 1000)."""
    medium = 4 * np.pi * options["density_kg_m3"] * (1000 * options["vs_km_s"]) ** 3
    return float(options["radiation"] * FREE_SURFACE * share / (medium * 1000))


def least_squares(f: np.ndarray, log_moment: np.ndarray, weight: np.ndarray) -> SourceFit:
    """Fit log10 spectra of shape (events, frequencies), NaN where unknown, equally by octave."""
    known = ~np.isnan(log_moment)
    w = np.where(known, weight, 0) * np.gradient(np.log(f))
    w /= np.maximum(w.sum(axis=1, keepdims=True), 1e-300)
    y, fall = np.nan_to_num(log_moment), _fall(f)
    level = (w * y).sum(axis=1, keepdims=True)
    y = y - level
    offsets = w @ fall
    variances = (
        (w * y * y).sum(axis=1, keepdims=True) + 2 * (w * y) @ fall + w @ fall**2 - offsets**2
    )
    best, rows = variances.argmin(axis=1), np.arange(len(y))
    moment = 10 ** (level[:, 0] + offsets[rows, best])
    return _judged(f, known, moment, CORNERS_HZ[best], np.sqrt(variances[rows, best].clip(0)))


def andrews(f: np.ndarray, log_moment: np.ndarray) -> SourceFit:
    """Andrews's integrals, Id = 2∫D² df and Iv = 2∫(2πfD)² df, corrected for the finite band.

    Over all frequencies fc = √(Iv / Id) / 2π and Ω0 = 2 Id^¾ Iv^−¼. Over a band both are biased, so
    the corner is taken as that of the ω² model which gives the same Iv / Id over the same
    frequencies, and the level as that which gives the same Id.
    """
    known = ~np.isnan(log_moment)
    df = known * np.gradient(f)
    power, model = 100 ** np.nan_to_num(log_moment), 100 ** -_fall(f)
    tiny = np.finfo(float).tiny
    observed = (df * power) @ f**2 / ((df * power).sum(axis=1) + tiny)
    expected = (df * f**2) @ model / (df @ model + tiny)
    best = (expected < observed[:, None]).sum(axis=1).clip(0, len(CORNERS_HZ) - 1)
    shape = model[:, best].T
    moment = np.sqrt((df * power).sum(axis=1) / ((df * shape).sum(axis=1) + tiny))
    departure = np.where(known, np.log10(power / (shape * moment[:, None] ** 2 + tiny)) / 2, 0)
    misfit = np.sqrt(np.square(departure).sum(axis=1) / np.maximum(known.sum(axis=1), 1))
    return _judged(f, known, moment, CORNERS_HZ[best], misfit)


def parameter_table(sources: pl.DataFrame, vs_km_s: float) -> pl.DataFrame:
    """Add Mw and stress drop to a table with `moment_nm` and `corner_hz`."""
    moment, corner = (sources[name].to_numpy() for name in ("moment_nm", "corner_hz"))
    stress_drop = brune.stress_drop_pa(moment, corner, 1000 * vs_km_s)
    return sources.with_columns(mw=brune.magnitude(moment), stress_drop_pa=stress_drop)


def _fall(f: np.ndarray) -> np.ndarray:
    """log10(1 + (f / fc)²), shape (frequencies, corners)."""
    return np.asarray(np.log10(1 + (f[:, None] / CORNERS_HZ) ** 2))


def _judged(
    f: np.ndarray, known: np.ndarray, moment: np.ndarray, corner: np.ndarray, misfit: np.ndarray
) -> SourceFit:
    """With the corner below the band the level is never seen, and the moment is unknown."""
    lowest, highest = np.where(known, f, np.inf).min(axis=1), np.where(known, f, 0).max(axis=1)
    octaves = known @ np.gradient(np.log2(f))
    sound = np.where((octaves >= LEAST_OCTAVES) & (corner >= lowest), 1, np.nan)
    return SourceFit(moment * sound, corner * sound, misfit * sound, corner <= highest)
