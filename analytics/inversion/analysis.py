"""`invert`: select, solve, and say what could not be solved."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results, method_name
from sitelake.analytics.inversion import tabulation
from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.solver import POORLY_DETERMINED, Inversion
from sitelake.analytics.numerics import connectivity
from sitelake.analytics.numerics.attenuation import mean_inverse_q
from sitelake.analytics.numerics.source_fit import share_of_vector_sum
from sitelake.analytics.script import step
from sitelake.analytics.selection.site_terms import load_site_terms
from sitelake.analytics.selection.spectra import Observations, observe, recipe_for
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import AnalysisError, InputError, counted, listing

_FIX_Q = "fix it with --q Q0,N, or add events at other distances"


def invert(analysis: Analysis, options: InvertOptions) -> Results:
    references = sorted(set(analysis.stations(options["reference"])))
    _check_options(options, references)
    recipe, method = (
        recipe_for(analysis, options["recipe"]),
        method_name("inversion", options["component"]),
    )
    inversion = _solved(analysis, options, recipe, references)
    notes = analysis.notes[:]
    others = [
        _solved(analysis, options, x, references, derived=True)
        for x in _other_windows(recipe, options)
    ]
    analysis.notes[:] = notes  # The main run has made the same ones.
    _check_solved(inversion, options, references)

    level = ", ".join(references) or "the mean of all stations"
    level += " at known amplification" if options["reference_amplification"] else ""
    results = {
        "site_amplification": tabulation.site_table(inversion).with_columns(
            reference=pl.lit(level)
        ),
        "inversion_dropped": tabulation.dropped_table(inversion),
        **tabulation.source_tables(
            inversion, options, share_of_vector_sum(recipe, options["component"])
        ),
    }
    if options["attenuation"] == "curve":
        results["path_attenuation"] = tabulation.attenuation_table(inversion)
    else:
        own = not options["q_windows_s"] or len(others) < len(set(options["q_windows_s"]))
        results |= _q_tables(analysis, options, others + [inversion] * own)
    _note_gaps(analysis, inversion, results, references)
    named = {name: rows.with_columns(method=pl.lit(method)) for name, rows in results.items()}
    return {method: {**named, "residuals": tabulation.residual_parts(inversion, method)}}


def _check_options(options: InvertOptions, references: list[str]) -> None:
    if options["reference_amplification"] and not references:
        raise InputError("--reference-amplification needs --reference")
    if options["q"] and options["attenuation"] == "curve":
        raise InputError(
            "--q fixes the attenuation, and --attenuation curve solves for it; give one"
        )
    if options["q_windows_s"] and (options["q"] or options["attenuation"] == "curve"):
        raise InputError("--q-windows-s applies only when Q is solved for")
    if 0 < options["bootstrap"] < 40:
        raise InputError(
            "--bootstrap needs 40 resamplings or more for a 95% interval, or 0 for none"
        )


def _other_windows(recipe: Recipe, options: InvertOptions) -> list[Recipe]:
    recipes = []
    for length_s in sorted(set(options["q_windows_s"] or ())):
        fixed = {"length_s": length_s, "per_km_s": 0.0, "source_durations": 0.0}
        if (window := recipe.window.model_copy(update=fixed)) != recipe.window:
            recipes.append(recipe.derived(f"{length_s:g}s", "--q-windows-s", window=vars(window)))
    return recipes


def _solved(
    analysis: Analysis,
    options: InvertOptions,
    recipe: Recipe,
    references: list[str],
    derived: bool = False,
) -> Inversion:
    observe(analysis, options, recipe, required=references, derived=derived)
    analysis.script.show("FROM observed")
    data = Observations.fetch(analysis, recipe, with_snr=options["weights"] == "snr")
    anchors = np.flatnonzero(data.names("station").is_in(references).to_numpy())
    levels = np.zeros(len(data.frequency_hz))
    if known := options["reference_amplification"]:
        only = references[0] if len(references) == 1 else None
        if lacking := set(references) & set(
            load_site_terms(analysis, known, options["component"], only=only)
        ):
            raise AnalysisError(f"{known} has no amplification of {listing(sorted(lacking))}")
        levels = analysis.script.ask(step("reference_level", references=references))[
            "level"
        ].to_numpy()
    return Inversion(data, anchors, levels, options)


def _check_solved(inversion: Inversion, options: InvertOptions, references: list[str]) -> None:
    sites, names = inversion.sites, inversion.data.names("station")
    if (~np.isnan(sites.value)).sum(axis=1).max() >= 2:
        return
    if (sites.fate == POORLY_DETERMINED).any():
        if options["q"]:
            raise AnalysisError("the records scatter too much to determine any site; add events")
        raise AnalysisError(
            f"the distances cannot resolve Q, so no site term is determined; {_FIX_Q}"
        )
    limits = (
        f"a station needs {counted(options['min_events'], 'event')} (--min-events), "
        f"each at {counted(options['min_stations'], 'station')} (--min-stations)"
    )
    cut_off = dict(zip(names, (sites.fate == connectivity.NOT_CONNECTED).any(axis=0), strict=True))
    if not any(cut_off.values()):
        raise AnalysisError(f"too few events to invert: {limits}, with more records than unknowns")
    if thin := [station for station in references if not cut_off[station]]:
        raise AnalysisError(
            f"too few events at the reference {listing(thin)}: {limits}; choose another"
        )
    raise AnalysisError(
        f"the references {listing(references)} are not connected by common events at any frequency; "
        "choose references from one group of stations"
    )


def _q_tables(
    analysis: Analysis, options: InvertOptions, inversions: list[Inversion]
) -> dict[str, pl.DataFrame]:
    f = inversions[0].data.frequency_hz
    fit: dict[str, float] | None
    if q := options["q"]:
        curve = pl.DataFrame({"frequency_hz": f, "q": q[0] * f ** q[1], "status": "fixed"})
        fit = {"q0": q[0], "exponent": q[1]}
    else:
        estimate = mean_inverse_q([inversion.inverse_q() for inversion in inversions])
        curve, fit = estimate.table(), estimate.power_law(options["q_band_hz"])
        for status, words in (
            ("unresolved", "The distances cannot resolve Q"),
            ("negative", "Q comes out negative"),
        ):
            if len(where := curve.filter(status=status)["frequency_hz"]):
                analysis.notes.append(
                    f"{words} at {len(where)} of {len(curve)} frequencies, from {where[0]:.3g} to "
                    f"{where[-1]:.3g} Hz, so it is NULL there."
                )
        if fit is None:
            analysis.notes.append(f"No power law for Q: too little of it is resolved; {_FIX_Q}.")
    fits = [fit | {"vs_km_s": options["vs_km_s"]}] if fit else []
    return {"path_q": curve, "path_q_fit": pl.DataFrame(fits or {"q0": []})}


def _note_gaps(
    analysis: Analysis,
    inversion: Inversion,
    results: dict[str, pl.DataFrame],
    references: list[str],
) -> None:
    kept = {
        "station": results["site_amplification"]["station_id"],
        "event": results["source_spectra"]["event_id"],
    }
    dropped = (
        results["inversion_dropped"]
        .sort("n_frequencies", "reason")
        .unique(["kind", "id"], keep="last")
    )
    for (kind, reason), rows in dropped.sort("kind", "reason", "id").group_by(
        "kind", "reason", maintain_order=True
    ):
        if len(names := rows.filter(~pl.col("id").is_in(kept[kind].implode()))["id"]):
            analysis.notes.append(
                f"Left out {counted(len(names), kind)} ({reason}): {listing(names)}."
            )
    if len(dropped):
        analysis.notes.append(
            "Table `inversion_dropped` has what was left out at which frequencies."
        )
    had_data = ~np.isnan(inversion.data.log_amp).all(axis=1)
    unsolved = inversion.data.frequency_hz[had_data & (inversion.sites.count == 0).all(axis=1)]
    if len(unsolved):
        cause = (
            "a reference has too few usable events" if references else "too few events are usable"
        )
        analysis.notes.append(f"Nothing is solved at {len(unsolved)} frequencies, where {cause}.")
    if not references:
        analysis.notes.append(
            "With no --reference, sites and moments are relative to the average site."
        )
    if unknown := results["source_parameters"]["moment_nm"].is_nan().sum():
        analysis.notes.append(
            f"No moment for {counted(int(unknown), 'event')}: the usable band misses its level."
        )
