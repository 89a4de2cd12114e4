"""`invert`: select, solve, and say what could not be solved."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results, method_name
from sitelake.analytics.inversion import tabulation
from sitelake.analytics.inversion.laws import FIX_Q, path_tables
from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.solver import POORLY_DETERMINED, Corrections, Inversion
from sitelake.analytics.inversion.sources import (
    level_by_known_moments,
    source_parameters,
    source_spectra,
)
from sitelake.analytics.network.checks import Network
from sitelake.analytics.numerics import connectivity
from sitelake.analytics.numerics.blas import without_blas_threads
from sitelake.analytics.numerics.source_fit import share_of_vector_sum
from sitelake.analytics.selection.paths import path_groups
from sitelake.analytics.selection.reference import KNOWN, known_amplification
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import AnalysisError, InputError, counted, listing


@dataclass(frozen=True)
class _Solved:
    inversion: Inversion
    network: Network
    groups: pl.Series
    known: pl.DataFrame | None
    """The references' own amplification."""


@without_blas_threads()
def invert(analysis: Analysis, options: InvertOptions) -> Results:
    references = sorted(set(analysis.stations(options["reference"])))
    _check_options(options, references)
    recipe = recipe_for(analysis, options["recipe"])
    if trigger := options["trigger_m_s2"]:  # The correction holds only if none lies under it.
        least = max(trigger, options["min_pga_m_s2"] or 0)
        options = cast(InvertOptions, {**options, "trigger_m_s2": least, "min_pga_m_s2": least})
        if (
            not analysis.snapshot.scan("records")
            .filter(pl.col("pga_m_s2") >= least)
            .head(1)
            .collect()
            .height
        ):
            raise InputError(f"no record reaches --trigger-m-s2 {least:g}; 1 gal is 0.01 m/s²")
    solved = _solved(analysis, options, recipe, references)
    inversion, network = solved.inversion, solved.network
    _check_solved(inversion, options, references)
    method = method_name("inversion", options["component"])
    residuals, ahead = tabulation.residual_parts(inversion, method), network.leaves_room
    if ahead:
        analysis.writer.stage_ahead(method, "residuals", residuals)
    share = share_of_vector_sum(recipe, options["component"])
    results = {"source_parameters": source_parameters(inversion, options, share)}
    if options["known_mw"]:
        level_by_known_moments(analysis, inversion, results["source_parameters"], options)
        results = {"source_parameters": source_parameters(inversion, options, share)}

    level = ", ".join(references) or "the mean of all stations"
    level += " at known amplification" * (solved.known is not None)
    level += ", at the level of known moments" * bool(options["known_mw"])
    sites = tabulation.site_table(inversion).with_columns(reference=pl.lit(level))
    checks = network.flatness(None)
    withheld = _warn(solved, options, references, sites, checks)
    results |= {
        "site_amplification": sites,
        "inversion_dropped": tabulation.dropped_table(inversion),
        "reference_candidates": tabulation.candidate_table(checks, sites["station_id"].unique()),
    }

    notes = analysis.notes[:]
    others = [
        _solved(analysis, options, x, references, derived=True).inversion
        for x in _other_windows(recipe, options)
    ]
    analysis.notes[:] = notes  # The main run has made the same ones.
    own = not options["q_windows_s"] or len(others) < len(set(options["q_windows_s"]))
    groups = solved.groups.unique().sort().to_list()
    results |= path_tables(analysis, options, others + [inversion] * own, groups, withheld=withheld)
    _note_gaps(analysis, inversion, results, references, options)
    label = pl.lit(method).alias("method")
    return {
        method: {
            **{name: rows.with_columns(label) for name, rows in results.items()},
            "source_spectra": (
                x.with_columns(label) for x in source_spectra(inversion, options, share)
            ),
            "record_residuals": (
                x.with_columns(label) for x in tabulation.record_residuals(inversion)
            ),
            **({} if ahead else {"residuals": residuals}),
        }
    }


def _check_options(options: InvertOptions, references: list[str]) -> None:
    for name in KNOWN:
        if options.get(name) and not references:
            raise InputError(f"--{name.replace('_', '-')} needs --reference")
    if options["q"] and (options["attenuation"] == "curve" or options["path_by"]):
        other = "--path-by" if options["path_by"] else "--attenuation curve"
        raise InputError(f"--q fixes the attenuation, and {other} solves for it; give one")
    if options["q_windows_s"] and (options["q"] or options["attenuation"] == "curve"):
        raise InputError("--q-windows-s applies only when Q is solved for")
    if 0 < options["bootstrap"] < 40:
        raise InputError(
            "--bootstrap needs 40 resamplings or more for a 95% interval, or 0 for none"
        )


def _warn(
    solved: _Solved,
    options: InvertOptions,
    references: list[str],
    sites: pl.DataFrame,
    checks: pl.DataFrame,
) -> bool:
    """Raise the checks of the network. Returns whether they forbid a law of Q."""
    network, q = solved.network, options["q"]
    network.check_records(references, robust=options["robust"])
    network.check_zones("the intervals have been widened for that")
    effect = (
        "far sites come out too high"
        if q
        else "Q would come out too high; no law is given for it, and the intervals cannot hold"
    )
    truncated = network.check_sample(effect)
    contradicted = False
    # Under a trigger, the sample's own decay says nothing of the path's.
    if not (truncated or q or options["path_by"]):
        contradicted = network.check_depths("no law of Q is passed on, and the sources are wrong")
    if options["attenuation"] != "curve" and not (truncated or contradicted):
        contradicted = network.check_path(
            q,
            "no law of Q is passed on, and the intervals cannot hold; use --attenuation curve"
            + ", without --q" * bool(q),
            solved=not q,
            groups=_numbered(solved.groups),
        )
    network.check_leak(sites, "compare --attenuation curve, or another --q")
    if solved.known is not None:
        checks = network.flatness(references, solved.known)
    network.check_references(
        checks.filter(pl.col("station_id").is_in(references)),
        "its response is taken from every site and given to every source; choose another, or give its curve",
    )
    return contradicted or (truncated and not q)


def _numbered(groups: pl.Series) -> np.ndarray:
    return (groups.fill_null("").rank("dense").cast(pl.Int64) - 1).to_numpy()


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
) -> _Solved:
    by_snr = options["weights"] == "snr"
    data = observe(
        analysis,
        options,
        recipe,
        required=references,
        derived=derived,
        as_table=False,
        whole_snr=by_snr,
    )
    analysis.script.show("FROM observed")
    groups = path_groups(analysis, options["path_by"])
    network = Network(analysis, options, recipe, data)
    data.records = network.probes.records
    anchors = np.flatnonzero(data.names("station").is_in(references).to_numpy())
    levels = np.zeros(len(f := data.frequency_hz))
    if (known := known_amplification(analysis, options, references, f)) is not None:
        k = f.searchsorted(known["frequency_hz"])
        all_have_it = np.bincount(k, minlength=len(f)) == len(references)
        levels = np.where(
            all_have_it, np.bincount(k, known["log_site"], len(f)) / len(references), np.nan
        )
    if not (derived or options["trigger_m_s2"]):  # A trigger changes what the zones are found from.
        network.look_ahead()
    weights = network.faults.weights() if options["robust"] else np.ones(len(data.records))
    trigger = network.allow_for_trigger(x) if (x := options["trigger_m_s2"]) else None
    corrections = Corrections(weights, trigger, network.zones)
    inversion = Inversion(data, anchors, levels, _numbered(groups), corrections, options)
    return _Solved(inversion, network, groups, known)


def _check_solved(inversion: Inversion, options: InvertOptions, references: list[str]) -> None:
    sites, names = inversion.sites, inversion.data.names("station")
    if (~np.isnan(sites.value)).sum(axis=1).max() >= 2:
        return
    if (sites.fate == POORLY_DETERMINED).any():
        if options["q"]:
            raise AnalysisError("the records scatter too much to determine any site; add events")
        raise AnalysisError(
            f"the distances cannot resolve Q, so no site term is determined; {FIX_Q}"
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


def _note_gaps(
    analysis: Analysis,
    inversion: Inversion,
    results: dict[str, pl.DataFrame],
    references: list[str],
    options: InvertOptions,
) -> None:
    kept = {
        "station": results["site_amplification"]["station_id"],
        "event": inversion.data.names("event").filter(
            ~np.isnan(inversion.sources.value).all(axis=0)
        ),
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
    had_data = np.array([not np.isnan(row).all() for row in inversion.data.log_amp])
    unsolved = inversion.data.frequency_hz[had_data & (inversion.sites.count == 0).all(axis=1)]
    if len(unsolved):
        cause = (
            "a reference has too few usable events" if references else "too few events are usable"
        )
        analysis.notes.append(f"Nothing is solved at {len(unsolved)} frequencies, where {cause}.")
    if not references:
        what = (
            "site curves have the shape of their ratio"
            if options["known_mw"]
            else "sites and moments are relative"
        )
        best = listing(results["reference_candidates"]["station_id"][:3])
        analysis.notes.append(
            f"With no --reference, {what} to the average site. The best candidates are {best}."
        )
    if unknown := results["source_parameters"]["moment_nm"].is_nan().sum():
        analysis.notes.append(
            f"No moment for {counted(int(unknown), 'event')}: the usable band misses its level."
        )
