"""Vs30 from the profiles that fit a curve, and what the curve cannot tell."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.script import step
from sitelake.analytics.vs30.curve import candidate_points
from sitelake.analytics.vs30.ensemble import DEPTH_M, Curve, Ensemble, fit_profiles
from sitelake.analytics.vs30.options import Vs30Options
from sitelake.analytics.vs30.warnings import CURVE_NOT_FITTED, DEPTH_NOT_REACHED, TOP_NOT_RESOLVED
from sitelake.lake.errors import AnalysisError

LEAST_POINTS, LEAST_FITS = 5, 8
DEPTH_PER_WAVELENGTH = 0.5
"""The longest wave reaches, and the shortest averages over, about this share of its length."""
THICKEST_TOP_M = 7.5
USEFUL_WAVELENGTHS_M = (20.0, 90.0)
"""A curve that lies wholly outside these says next to nothing of Vs30."""
FAIR_MISFIT, WORST_MISFIT = 0.04, 0.1


def vs30(analysis: Analysis, options: Vs30Options) -> Results:
    rows, curve, origin = _first_usable_curve(analysis, options)
    ensemble = fit_profiles(curve, options["starts"], options["water_table_m"])
    if len(ensemble.fits) < LEAST_FITS:
        raise AnalysisError(
            f"only {len(ensemble.fits)} of {options['starts']} profiles came to fit {origin}; "
            "raise --starts, or keep to its fundamental mode with --band-hz"
        )
    middle, low, high = ensemble.vs30_m_s()
    top_m, depth_m = DEPTH_PER_WAVELENGTH * np.sort(curve.wavelength_m)[[0, -1]]
    _warn(analysis, curve, ensemble, top_m, depth_m)

    layers = _layers(ensemble, depth_m)
    analysis.script.give("layers", layers)
    classes = analysis.script.ask(step("vs30_classes", vs30=middle, low=low, high=high))
    site = classes.with_columns(
        vs30_m_s=middle,
        vs30_low_m_s=low,
        vs30_high_m_s=high,
        top_m=top_m,
        depth_m=depth_m,
        misfit=ensemble.misfit,
        n_profiles=len(ensemble.fits),
        curve=pl.lit(origin),
    )
    fitted = np.quantile([x.velocity_m_s for x in ensemble.fits], [0.025, 0.5, 0.975], axis=0)
    dispersion = rows.drop("sigma").with_columns(
        sigma_m_s=ensemble.sigma * curve.velocity_m_s,
        fitted_low_m_s=fitted[0],
        fitted_m_s=fitted[1],
        fitted_high_m_s=fitted[2],
    )
    return {"vs30": {"vs30": site, "vs_profiles": layers, "dispersion_curve": dispersion}}


def _first_usable_curve(
    analysis: Analysis, options: Vs30Options
) -> tuple[pl.DataFrame, Curve, str]:
    low_hz, high_hz = options["band_hz"] or (None, None)
    query = step("vs30_curve", low_hz=low_hz, high_hz=high_hz)
    for points, origin, note in candidate_points(analysis, options["curve"]):
        analysis.script.give("measured", points)
        rows = analysis.script.ask(query)
        curve = Curve(*(x.to_numpy() for x in rows.get_columns()))
        if not (problem := _why_unusable(curve, origin)):
            analysis.script.show(query)
            if note:
                analysis.notes.append(note)
            return rows, curve, origin
    raise AnalysisError(problem)


def _why_unusable(curve: Curve, origin: str) -> str | None:
    if (n := len(curve.frequency_hz)) < LEAST_POINTS:
        return (
            f"Vs30 needs {LEAST_POINTS} frequencies, an eighth of an octave apart, and {origin} "
            f"gives {n}; widen --band-hz, or measure more of the curve"
        )
    shortest, longest = curve.wavelength_m.min(), curve.wavelength_m.max()
    if longest < USEFUL_WAVELENGTHS_M[0] or shortest > USEFUL_WAVELENGTHS_M[1]:
        return (
            f"{origin} has wavelengths of {shortest:.3g}–{longest:.3g} m, which cannot give Vs30; "
            f"it needs about {THICKEST_TOP_M / DEPTH_PER_WAVELENGTH:g}–"
            f"{DEPTH_M / DEPTH_PER_WAVELENGTH:g} m. Are the units Hz and m/s?"
        )
    return None


def _warn(
    analysis: Analysis, curve: Curve, ensemble: Ensemble, top_m: float, depth_m: float
) -> None:
    if depth_m < DEPTH_M:
        analysis.warn(
            DEPTH_NOT_REACHED,
            f"the longest wave, of {curve.wavelength_m.max():.0f} m, reaches about {depth_m:.0f} m "
            f"and not {DEPTH_M:g}; below that the ground is assumed, and hidden rock could put Vs30 "
            "above its range. Add waves of "
            f"{DEPTH_M / DEPTH_PER_WAVELENGTH:g} m, from a wider array",
        )
    if top_m > THICKEST_TOP_M:
        analysis.warn(
            TOP_NOT_RESOLVED,
            f"the shortest wave, of {curve.wavelength_m.min():.0f} m, only averages the top "
            f"{top_m:.0f} m; a thin soft layer there would lower Vs30, perhaps below its range. Add "
            f"waves of {THICKEST_TOP_M / DEPTH_PER_WAVELENGTH:g} m, from closer sensors or a hammer",
        )
    if ensemble.misfit > np.clip(2 * curve.scatter, FAIR_MISFIT, WORST_MISFIT):
        analysis.warn(
            CURVE_NOT_FITTED,
            f"the closest profile misses the curve by {ensemble.misfit:.0%}, where its points "
            f"scatter by {curve.scatter:.0%}; the range was widened, but may not hold. Look for a "
            "higher mode, an alias or a wrong point with --plot, and cut it off with --band-hz",
        )


def _layers(ensemble: Ensemble, depth_m: float) -> pl.DataFrame:
    """Each profile, down to the depth that the waves reach."""
    frames = (
        pl.DataFrame({"profile": i, "top_m": x.top_m, "vs_m_s": x.layers[2]}).with_columns(
            bottom_m=pl.col("top_m").shift(-1, fill_value=np.inf).clip(upper_bound=depth_m),
            vs30_m_s=x.vs30_m_s,
        )
        for i, x in enumerate(ensemble.fits, 1)
    )
    return pl.concat(frames).filter(pl.col("top_m") < depth_m)
