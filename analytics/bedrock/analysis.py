"""Amplification against a modelled bedrock spectrum (Tsurugi, Tai, Kowada, Tatsumi and Irikura)."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results, q_parameters
from sitelake.analytics.bedrock.options import BedrockOptions
from sitelake.analytics.numerics import source_fit
from sitelake.analytics.script import step
from sitelake.analytics.selection.names import full_event_id
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.analytics.tables import SITE_AMPLIFICATION
from sitelake.etl import brune
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import Layout
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import AnalysisError, InputError, counted, listing

SOURCES = Layout(
    "a table of sources",
    {
        "event_id": ("evid", "id", "event"),
        "moment_nm": ("m0nm", "seismicmomentnm"),
        "moment_dyne_cm": ("m0dynecm", "momentdyncm"),
        "mw": ("momentmagnitude",),
        "corner_hz": ("fc", "fchz", "corner", "cornerfrequency", "cornerfrequencyhz"),
    },
    [("event_id", size) for size in ("moment_nm", "moment_dyne_cm", "mw")],
)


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
    model = {
        "per_moment": per_moment,
        "vs_km_s": options["vs_km_s"],
        **q_parameters(_q(analysis, options)),
    }
    observe(analysis, options, recipe, required=[*rock, *reference])

    found = [_given_sources(analysis, options)] if options["sources"] else []
    found += [_rock_sources(analysis, options, recipe, rock, model)] if rock else []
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
    return results


def _q(analysis: Analysis, options: BedrockOptions) -> tuple[float, float]:
    if options["q"]:
        return options["q"]
    # Sources that come from an inversion come with its Q.
    for which in (str(options["sources"]), "inversion"):
        if len(fits := analysis.earlier_result("path_q_fit", which)):
            break
    if fits.is_empty():
        raise AnalysisError(
            "the path needs Q: give --q Q0,N, or run `invert` first so that it finds one"
        )
    q0, exponent, vs_km_s = fits.select("q0", "exponent", "vs_km_s").row(0)
    q = q0 * vs_km_s / options["vs_km_s"], exponent
    analysis.notes.append(f"Q = {q[0]:.0f} f^{exponent:.2f}, from the lake's {which}.")
    analysis.writer.settings["q"] = q
    return q


def _rock_sources(
    analysis: Analysis,
    options: BedrockOptions,
    recipe: Recipe,
    rock: list[str],
    model: Mapping[str, float | None],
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
    fits = pl.DataFrame({"event_id": records["event_id"]} | vars(source_fit.andrews(f, spectra)))
    return (
        fits.drop_nans()
        .group_by("event_id")
        .agg(
            pl.col("moment_nm", "corner_hz").log().mean().exp(),
            pl.mean("misfit_log10"),
            pl.col("corner_in_band").all(),
            n_stations=pl.len(),
            basis=pl.lit("andrews"),
        )
    )


def _given_sources(analysis: Analysis, options: BedrockOptions) -> pl.DataFrame:
    """Where no corner is given, it follows from the moment and `stress_drop_mpa`."""
    basis = str(options["sources"])
    if basis == "magnitude":
        events = analysis.snapshot.read("events")
        moments = brune.moment_nm(events["magnitude"].to_numpy())
        given = events.select("event_id", moment_nm=moments, corner_hz=pl.lit(None, pl.Float64))
    elif not (fits := analysis.earlier_result("source_parameters", basis)).is_empty():
        given = fits.select("event_id", "moment_nm", "corner_hz")
    else:
        given, basis = _read_sources(analysis, options["sources"]), "table"
    given = given.filter(pl.col("moment_nm").is_finite())
    usual = brune.corner_hz(
        given["moment_nm"].to_numpy(), 1e6 * options["stress_drop_mpa"], 1000 * options["vs_km_s"]
    )
    return given.with_columns(
        pl.col("corner_hz").fill_null(pl.Series(usual)),
        corner_in_band=pl.col("corner_hz").is_not_null(),
        basis=pl.lit(basis),
    )


def _read_sources(analysis: Analysis, path: object) -> pl.DataFrame:
    known = set(analysis.snapshot.read("events")["event_id"])
    with named_table(path, SOURCES) as table:
        numbers = {
            "moment_nm": table.numbers("moment_nm", 1e5, 1e24),
            "dyne_cm": table.numbers("moment_dyne_cm", 1e12, 1e31),
            "mw": table.numbers("mw", -3, 10),
            "corner_hz": table.numbers("corner_hz", 1e-4, 1e3),
        }
        rows = pl.DataFrame(numbers, dict.fromkeys(numbers, pl.Float64))
        names = table.required("event_id", table.texts("event_id"))
        rows = rows.with_columns(
            event_id=pl.Series([full_event_id(x, known) or x for x in names])
        ).unique()
        if len(twice := rows.filter(pl.col("event_id").is_duplicated())):
            raise InputError(f"event {twice['event_id'][0]} is listed twice, with different values")
        if len(strange := sorted(set(rows["event_id"]) - known)) == len(rows):
            raise InputError(f"none of its events is in the lake: {listing(strange)}")
    if strange:
        analysis.notes.append(
            f"The lake has no event {listing(strange)} of {Path(str(path)).name}."
        )
    from_mw = pl.Series(brune.moment_nm(rows["mw"].to_numpy()))
    return rows.select(
        "event_id", pl.coalesce("moment_nm", pl.col("dyne_cm") * 1e-7, from_mw), "corner_hz"
    )
