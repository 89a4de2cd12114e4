"""What a reference is known to amplify: a curve, or its crust's amplification, times exp(−πκf)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.layers import Profile
from sitelake.analytics.numerics.source_fit import per_kappa
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.analytics.selection.site_terms import load_site_terms
from sitelake.lake.errors import AnalysisError, InputError, listing

KNOWN = ("reference_amplification", "reference_profile", "reference_kappa_s")
SOURCE_DENSITY_KG_M3 = 2700.0


def known_amplification(
    analysis: Analysis, options: Mapping[str, Any], references: list[str], f: np.ndarray
) -> pl.DataFrame | None:
    """Make view `site_terms`, and give it at `f` as station_id, frequency_hz and log_site."""
    curve, layers, kappa_s = (options[name] for name in KNOWN)
    if curve and layers:
        raise InputError("give --reference-amplification or --reference-profile, not both")
    if curve:
        lacking = load_site_terms(analysis, curve, options["component"], only=references)
        if lacking := sorted(set(lacking) & set(references)):
            raise AnalysisError(
                f"{curve} has no amplification of {listing(lacking)} within the recipe's band"
            )
        known = analysis.script.ask("FROM _site_terms('site_terms', 'grid')")
        known = known.filter(pl.col("station_id").is_in(references))
        if not kappa_s:
            return known
    elif layers or kappa_s:
        levels = _crustal(analysis, options, references, f) if layers else [0 * f] * len(references)
        known = pl.concat(
            pl.DataFrame({"station_id": station, "frequency_hz": f, "log_site": level})
            for station, level in zip(references, levels, strict=True)
        )
    else:
        return None
    lost = (kappa_s or 0) * per_kappa(known["frequency_hz"].to_numpy())
    known = known.with_columns(pl.col("log_site") + lost)
    analysis.script.give(
        "site_terms",
        known.select("station_id", "frequency_hz", amplification=10 ** pl.col("log_site")),
    )
    return known


def _crustal(
    analysis: Analysis, options: Mapping[str, Any], references: list[str], f: np.ndarray
) -> list[np.ndarray]:
    if options["component"] == "ud":
        raise InputError(
            "--reference-profile gives the amplification of S waves, not the vertical's"
        )
    profiles = read_profiles(options["reference_profile"], analysis.snapshot)
    if lacking := [x for x in references if x not in profiles and None not in profiles]:
        raise InputError(f"{options['reference_profile']} has no profile of {listing(lacking)}")
    impedance = options.get("density_kg_m3", SOURCE_DENSITY_KG_M3) * 1000 * options["vs_km_s"]
    return [
        np.log10(quarter_wavelength(profiles.get(x) or profiles[None], f, impedance))
        for x in references
    ]


def quarter_wavelength(profile: Profile, f: np.ndarray, source_impedance: float) -> np.ndarray:
    """√(ρ Vs at the source / ρ Vs averaged down to where a wave is a quarter of a period deep).

    Over the time t = 1 / 4f, that average is the mass above that depth, divided by t.
    """
    times = np.array([x.thickness_m / x.vs_m_s for x in profile[:-1]] + [np.inf])
    spent = np.clip(0.25 / f[:, None] - np.append(0, times[:-1].cumsum()), 0, times)
    mass = spent @ np.array([x.density_kg_m3 * x.vs_m_s for x in profile])
    return np.asarray(np.sqrt(source_impedance / (4 * f * mass)))
