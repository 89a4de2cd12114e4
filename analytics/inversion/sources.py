"""The sources of an inversion: their spectra, their ω² fits, and the level that known moments give."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.solver import Inversion
from sitelake.analytics.inversion.tabulation import long_table
from sitelake.analytics.numerics import bootstrap, source_fit
from sitelake.analytics.numerics.spilling import blocks
from sitelake.analytics.selection.sources import known_sources
from sitelake.lake.errors import AnalysisError, InputError, counted

USUAL_MOMENT_ERROR_LOG10 = 0.15
"""Of a known moment against a fitted one, which is 0.1 in Mw. A few events cannot measure it."""


def _log_moments(
    f: np.ndarray, values: np.ndarray, options: InvertOptions, share: float | None
) -> np.ndarray:
    per_moment = source_fit.amplitude_per_moment(options, share or np.nan)
    return np.asarray(values - np.log10(per_moment * (2 * np.pi * f[:, None]) ** 2))


def source_spectra(
    inversion: Inversion, options: InvertOptions, share: float | None
) -> Iterator[pl.DataFrame]:
    """In parts, in the table's order."""
    sources, f, events = (
        inversion.sources,
        inversion.data.frequency_hz,
        inversion.data.names("event"),
    )
    for block in blocks(len(events), 300 * len(f)):
        value = sources.value[:, block]
        yield long_table(
            inversion,
            ~np.isnan(value),
            events[block],
            amplitude_m_s=10**value,
            moment_nm=10 ** _log_moments(f, value, options, share),
            error_log10=sources.error[:, block],
            n_stations=sources.count[:, block],
        )


def source_parameters(
    inversion: Inversion, options: InvertOptions, share: float | None
) -> pl.DataFrame:
    sources, f, events = (
        inversion.sources,
        inversion.data.frequency_hz,
        inversion.data.names("event"),
    )
    in_band, (low, high) = (
        _log_moments(f, sources.value, options, share).T,
        options["source_band_hz"],
    )
    has_moments = ~np.isnan(in_band).all(axis=1)
    in_band[:, (f < low) | (f > high)] = np.nan
    weight, kappa_s = 1 / np.maximum(sources.error.T, 1e-3) ** 2, options["kappa_s"]
    if kappa_s is None:
        [kappa_s] = source_fit.common_kappa(f, in_band, weight, np.zeros(len(events), int))
    fit = source_fit.least_squares(f, in_band - kappa_s * source_fit.per_kappa(f), weight)

    # What a source inherits from the references and the path, the others inherit too.
    inherited = np.where(np.isnan(sources.value), np.nan, sources.error**2 - sources.scatter**2)
    inherited[np.isnan(inherited).all(axis=1)] = 0
    common = np.sqrt(np.nanmedian(inherited, axis=1, keepdims=True).clip(0)) * inversion.like
    errors = source_fit.errors(
        f,
        in_band,
        weight,
        fit,
        sources.scatter.T,
        common,
        inversion.like,
        kappa_is_fitted=options["kappa_s"] is None,
    )
    parameters = pl.DataFrame(
        {
            "event_id": events,
            "moment_nm": fit.moment_nm,
            "corner_hz": np.where(fit.corner_in_band, fit.corner_hz, np.nan),
            "misfit_log10": fit.misfit_log10,
            "n_stations": sources.count.max(axis=0),
            "basis": "fit",
            "kappa_s": kappa_s,
            **errors,
        }
    ).filter(has_moments)
    return source_fit.parameter_table(parameters, options["vs_km_s"])


def level_by_known_moments(
    analysis: Analysis, inversion: Inversion, fitted: pl.DataFrame, options: InvertOptions
) -> None:
    """Move one factor from every source to every site, so that the moments are the known ones."""
    if fitted.is_empty():
        raise InputError("--known-mw needs moments, which the vertical and `larger` do not give")
    known = known_sources(analysis, options["known_mw"]).select("event_id", known="moment_nm")
    both = fitted.filter(pl.col("moment_nm").is_finite()).join(known, on="event_id")
    if both.is_empty():
        raise AnalysisError(f"no event of {options['known_mw']} has a moment in this inversion")
    excess = (both["moment_nm"] / both["known"]).log10().to_numpy()
    level, n = float(np.median(excess)), len(excess)
    variance = (np.square(excess - excess.mean()).sum() + 3 * USUAL_MOMENT_ERROR_LOG10**2) / (n + 2)
    error = np.sqrt(variance / n * (np.pi / 2 if n > 2 else 1))
    sites = inversion.sites
    sites.value[:] += level
    inversion.sources.value[:] -= level
    sites.error[:], sites.reach[:] = (
        np.hypot(sites.error, error),
        np.hypot(sites.reach, bootstrap.Z_95 * error),
    )
    analysis.notes.append(
        f"The known Mw of {counted(n, 'event')} make every site {10**level:.2f} times as large, "
        f"± {error:.2f} in log10."
    )
