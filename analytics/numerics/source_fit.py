"""Seismic moment and corner frequency from moment-rate spectra, M(f) = M0 exp(−πκf) / (1 + (f / fc)²)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.numerics.spilling import blocks
from sitelake.analytics.selection.options import SourceOptions
from sitelake.etl import brune
from sitelake.etl.spectra.recipes import Recipe

CORNERS_HZ = np.geomspace(0.005, 200, 1200)
LEAST_OCTAVES = 1.5
FREE_SURFACE = 2.0
KAPPAS_S = np.linspace(0, 0.15, 301)
_COARSE = 12
"""Every so many corners serve in the search for kappa."""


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
    known, w = ~np.isnan(log_moment), _shares(f, log_moment, weight)[0]
    fall, y = _fall(f), np.nan_to_num(log_moment)
    best, least = _best_corners(w, y, fall)
    moment = 10 ** (w * (y + fall[:, best].T)).sum(axis=1)
    return _judged(f, known, moment, CORNERS_HZ[best], np.sqrt(least.clip(0)))


def per_kappa(f: np.ndarray) -> np.ndarray:
    """log10 exp(−π κ f), for κ = 1 s."""
    return np.asarray(-np.pi * f / np.log(10))


def common_kappa(
    f: np.ndarray,
    log_moment: np.ndarray,
    weight: np.ndarray,
    group: np.ndarray,
    kappas_s: np.ndarray = KAPPAS_S,
) -> np.ndarray:
    """For each group of spectra, the one kappa with which they fit best, each with its own corner."""
    fall, weight = _fall(f)[:, ::_COARSE], np.broadcast_to(weight, log_moment.shape)
    misfits = np.zeros((len(kappas_s), group.max(initial=-1) + 1))
    for rows in blocks(len(group), 64 * sum(fall.shape)):
        w, totals = _shares(f, log_moment[rows], weight[rows])
        y, d = np.nan_to_num(log_moment[rows]), -per_kappa(f)
        d = d - (w * d).sum(axis=1, keepdims=True)
        # The variance of y + fall + κ d is a parabola in κ.
        constant = _variances(w, y, fall).astype(np.float32)
        linear = (2 * ((w * d * y).sum(axis=1, keepdims=True) + (w * d) @ fall)).astype(np.float32)
        square = (w * d * d).sum(axis=1)
        for misfit, x in zip(misfits, kappas_s, strict=True):
            least = (constant + np.float32(x) * linear).min(axis=1) + x * x * square
            misfit += np.bincount(group[rows], totals * least, len(misfit))
    return np.asarray(kappas_s[misfits.argmin(axis=0)])


def departures(f: np.ndarray, log_moment: np.ndarray, group: np.ndarray) -> np.ndarray:
    """What is left of each spectrum by its ω² source and its group's kappa, which may be negative."""
    weight = np.ones(1)
    kappas_s = common_kappa(f, log_moment, weight, group, np.linspace(-0.03, 0.12, 31))
    y = log_moment - kappas_s[group, None] * per_kappa(f)
    w, fall = _shares(f, y, weight)[0], _fall(f)[:, ::_COARSE]
    y = y + fall[:, _best_corners(w, np.nan_to_num(y), fall)[0]].T
    return np.asarray(y - np.nansum(w * y, axis=1, keepdims=True))


def errors(
    f: np.ndarray,
    log_moment: np.ndarray,
    weight: np.ndarray,
    fit: SourceFit,
    own: np.ndarray,
    common: np.ndarray,
    like: np.ndarray,
    *,
    kappa_is_fitted: bool,
) -> dict[str, np.ndarray | float]:
    """The standard errors of a least-squares fit, to first order, as columns of `source_parameters`.

    Each spectrum has errors of its `own`, (events, frequencies), and all share the draws `common`,
    (frequencies, draws). The draws `like` say how errors correlate across frequencies.
    """
    weight, (n, n_draws) = np.broadcast_to(weight, log_moment.shape), (len(own), like.shape[1])
    parts = blocks(n, 128 * (len(f) + n_draws))

    def linearised(rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What takes a spectrum to log10 of its moment and corner; kappa's leverage; what it leaves."""
        w, totals = _shares(f, log_moment[rows], weight[rows])
        ratio = np.square(f / np.nan_to_num(fit.corner_hz[rows], nan=1)[:, None])
        basis = np.stack([np.ones_like(ratio), 2 * ratio / (1 + ratio)], axis=1)
        weighted = basis * w[:, None]
        solver = np.linalg.solve(weighted @ basis.transpose(0, 2, 1) + 1e-14 * np.eye(2), weighted)
        rest = per_kappa(f) - np.einsum("ep,epf->ef", solver @ per_kappa(f), basis)
        return solver, totals[:, None] * w * rest, rest

    found: dict[str, np.ndarray | float] = {}
    kappa_shifts = np.zeros(n_draws)
    if kappa_is_fitted:
        total = 0.0
        for _, leverage, rest in map(linearised, parts):
            kappa_shifts += leverage.sum(axis=0) @ common
            total += (leverage * rest).sum()
        kappa_shifts /= max(total, 1e-300)
        found["kappa_error_s"] = float(np.sqrt(np.square(kappa_shifts).mean()))
    like, sizes = like[:, ::-1], np.zeros((3, n))  # Another order is independent of `common`.
    for rows in parts:
        solver = linearised(rows)[0]
        shifts = (solver * np.nan_to_num(own[rows])[:, None]) @ like + solver @ common
        shifts -= (solver @ per_kappa(f))[:, :, None] * kappa_shifts
        moment, corner = shifts[:, 0], shifts[:, 1]
        sizes[:, rows] = np.sqrt(np.square([moment, corner, moment + 3 * corner]).mean(axis=2))
    names = (f"{x}_error_log10" for x in ("moment", "corner", "stress_drop"))
    return found | dict(zip(names, sizes, strict=True))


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
    sources = sources.with_columns(mw=brune.magnitude(moment), stress_drop_pa=stress_drop)
    values = {"moment": "moment_nm", "corner": "corner_hz", "stress_drop": "stress_drop_pa"}
    return sources.with_columns(
        pl.when(pl.col(value).is_finite()).then(error)
        for name, value in values.items()
        if (error := f"{name}_error_log10") in sources.columns
    )


def _shares(
    f: np.ndarray, log_moment: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each value's share of its spectrum's weight, equally by octave; and that weight."""
    w = np.where(np.isnan(log_moment), 0, weight) * np.gradient(np.log(f))
    totals = w.sum(axis=1)
    return w / np.maximum(totals[:, None], 1e-300), totals


def _best_corners(w: np.ndarray, y: np.ndarray, fall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each spectrum, the column of `fall` that leaves the least variance; and that variance."""
    best, least = np.zeros(len(y), int), np.zeros(len(y))
    for rows in blocks(len(y), 64 * fall.shape[1]):
        variances = _variances(w[rows], y[rows], fall)
        best[rows], least[rows] = variances.argmin(axis=1), variances.min(axis=1)
    return best, least


def _variances(w: np.ndarray, y: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """Of y + fall, for each spectrum and corner."""
    y = y - (w * y).sum(axis=1, keepdims=True)
    own = (w * y * y).sum(axis=1, keepdims=True)
    return np.asarray(own + 2 * (w * y) @ fall + w @ fall**2 - (w @ fall) ** 2)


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
