"""Amplification against a modelled bedrock spectrum (Tsurugi, Tai, Kowada, Tatsumi and Irikura)."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results, q_parameters
from sitelake.analytics.bedrock.options import BedrockOptions
from sitelake.analytics.network.checks import FIT_A_PATH, Network
from sitelake.analytics.numerics import bootstrap, source_fit
from sitelake.analytics.script import step
from sitelake.analytics.selection.paths import fitted_laws, take_out_path
from sitelake.analytics.selection.sources import known_sources
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.analytics.tables import SITE_AMPLIFICATION
from sitelake.etl import brune
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.results import result_files

USUAL_SCATTER_LOG10 = 0.15
"""Of one record's level, where the network is too small to measure it."""


def bedrock(analysis: Analysis, options: BedrockOptions) -> Results:
    rock, reference = analysis.stations(options["rock"]), analysis.stations(options["reference"])
    if not rock and not options["sources"]:
        raise InputError("give --rock stations to measure the sources at, or --sources")
    recipe = recipe_for(analysis, options["recipe"])
    if recipe.horizontal not in ("quadratic_mean", "vector_sum"):
        raise InputError(f"the method needs the vector sum, which {recipe.horizontal} cannot give")
    per_moment = source_fit.amplitude_per_moment(
        options, source_fit.share_of_vector_sum(recipe) or 1
    )
    if options["q"] and options["path"]:
        raise InputError("give --q or --path, not both")
    which = None if options["q"] else _inversion_with_a_path(analysis, options)
    data = observe(analysis, options, recipe, required=[*rock, *reference])
    q = take_out_path(analysis, data, which, options["vs_km_s"]) if which else options["q"]
    model = {"per_moment": per_moment, "vs_km_s": options["vs_km_s"], **q_parameters(q)}
    network = Network(analysis, options, recipe, data)

    found = [_given_sources(analysis, options)] if options["sources"] else []
    found += [_rock_sources(analysis, options, recipe, rock, model, network)] if rock else []
    sources = pl.concat(found, how="diagonal_relaxed").unique("event_id", keep="first")
    events = analysis.script.ask("SELECT DISTINCT event_id FROM selected ORDER BY 1")
    sources = sources.join(events, on="event_id", how="semi")
    if sources.is_empty():
        raise AnalysisError(
            "no selected event has a moment and a corner; the rock stations need a usable band of "
            f"{source_fit.LEAST_OCTAVES} octaves that reaches below the corner, or give --sources"
        )
    if len(lacking := events.join(sources, on="event_id", how="anti")["event_id"].sort()):
        analysis.notes.append(
            f"Left out {counted(len(lacking), 'event')} with no source: {listing(lacking)}."
        )

    analysis.script.give("sources_used", sources.select("event_id", "moment_nm", "corner_hz"))
    relative_to = reference[0] if reference else None
    query = step("bedrock", reference=relative_to, min_events=options["min_events"], **model)
    analysis.script.show(query, SITE_AMPLIFICATION)
    curves = analysis.script.ask(query)
    if curves.is_empty():
        raise AnalysisError(
            f"no station has {counted(options['min_events'], 'usable event')} (--min-events)"
        )
    results: Results = {"bedrock": {}, "bedrock_fmax": {}, "bedrock_relative": {}}
    for (method,), rows in curves.group_by("method"):
        results[method]["site_amplification"] = rows
    reported = sources.with_columns(
        corner_hz=pl.when("corner_in_band").then("corner_hz"), method=pl.lit("bedrock")
    ).drop("corner_in_band")
    results["bedrock"]["source_parameters"] = source_fit.parameter_table(
        reported, options["vs_km_s"]
    )
    examples = analysis.script.ask(step("bedrock_spectra", recipe=recipe.name, **model))
    results["bedrock"]["bedrock_spectra"] = examples
    _warn(network, q, rock, curves)
    return results


def _inversion_with_a_path(analysis: Analysis, options: BedrockOptions) -> str:
    """Sources that come from an inversion come with its path."""
    sources = str(options["sources"])
    from_inversion = result_files(analysis.snapshot.manifest, "source_spectra", sources)
    which = options["path"] or (
        sources if from_inversion and not Path(sources).is_file() else "inversion"
    )
    fitted_laws(analysis, which)  # Fail before the spectra are computed.
    return which


def _warn(
    network: Network, q: tuple[float, float] | None, rock: list[str], curves: pl.DataFrame
) -> None:
    network.check_records(rock)
    network.check_zones("`error_log10` does not allow for that, as `invert` does")
    if not network.check_sample("weak or far sites come out too high"):
        network.check_path(q, FIT_A_PATH)
    network.check_leak(curves.filter(method="bedrock"), FIT_A_PATH)
    if rock:
        effect = (
            "its response goes into the sources' moments and corners; choose other --rock stations"
        )
        network.check_references(network.flatness(rock), effect)


def _rock_sources(
    analysis: Analysis,
    options: BedrockOptions,
    recipe: Recipe,
    rock: list[str],
    model: Mapping[str, float | None],
    network: Network,
) -> pl.DataFrame:
    """Each rock record gives a moment and a corner; an event takes their geometric means."""
    low_hz, high_hz = options["source_band_hz"]
    rows = analysis.script.ask(
        step("rock_spectra", rock=rock, low_hz=low_hz, high_hz=high_hz, **model)
    )
    f = recipe.grid.frequencies()
    records = rows.select("record_no", "event_id").unique().sort("record_no")
    spectra = np.full((len(records), len(f)), np.nan)
    places = (
        records["record_no"].to_numpy().searchsorted(rows["record_no"]),
        f.searchsorted(rows["frequency_hz"]),
    )
    spectra[places] = rows["log_moment"]
    weight, kappa_s = np.ones(1), options["kappa_s"]
    if kappa_s is None:
        kappas_s = source_fit.common_kappa(f, spectra, weight, np.zeros(len(spectra), int))
        kappa_s = kappas_s[0] if len(kappas_s) else 0
    fit = source_fit.andrews(f, spectra - kappa_s * source_fit.per_kappa(f))
    residuals = np.nan_to_num(network.faults.residual)
    level = residuals.std() if np.count_nonzero(residuals) > 20 else USUAL_SCATTER_LOG10
    errors = (
        _errors(f, spectra, fit, level, fitted=options["kappa_s"] is None) if len(spectra) else {}
    )
    return (
        pl.DataFrame({"event_id": records["event_id"]} | vars(fit) | errors)
        .drop_nans("moment_nm")
        .group_by("event_id")
        .agg(
            pl.col("moment_nm", "corner_hz").log().mean().exp(),
            pl.mean("misfit_log10", "^kappa_error_s$"),
            pl.col("^.*_error_log10$").pow(2).mean().truediv(pl.len()).sqrt(),
            pl.col("corner_in_band").all(),
            n_stations=pl.len(),
            basis=pl.lit("andrews"),
            kappa_s=pl.lit(kappa_s),
        )
    )


def _errors(
    f: np.ndarray,
    spectra: np.ndarray,
    fit: source_fit.SourceFit,
    level_error: float,
    *,
    fitted: bool,
) -> dict[str, np.ndarray | float]:
    """From each record's misfit, and from the scatter of its level, which no misfit shows."""
    misfits = source_fit.departures(f, spectra, np.zeros(len(spectra), int))
    shape = np.sqrt(np.nanmean(np.square(misfits))) * bootstrap.like_residuals(misfits.T, 200)
    draws = 1.2 * shape + level_error * np.random.default_rng(0).standard_normal(200)
    common = draws / np.sqrt(len(spectra))
    return source_fit.errors(
        f, spectra, np.ones(1), fit, np.ones_like(spectra), common, draws, kappa_is_fitted=fitted
    )


def _given_sources(analysis: Analysis, options: BedrockOptions) -> pl.DataFrame:
    """Where no corner is given, it follows from the moment and `stress_drop_mpa`."""
    given = known_sources(analysis, options["sources"])
    usual = brune.corner_hz(
        given["moment_nm"].to_numpy(), 1e6 * options["stress_drop_mpa"], 1000 * options["vs_km_s"]
    )
    return given.with_columns(
        pl.col("corner_hz").fill_null(pl.Series(usual)),
        corner_in_band=pl.col("corner_hz").is_not_null(),
    )
