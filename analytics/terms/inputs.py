"""The records and measures to be fitted, from the lake or from a flatfile."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.options import describe, split_names
from sitelake.analytics.selection.motions import flat_rows
from sitelake.analytics.selection.options import USUAL_PERIODS_S, SpectralFilters
from sitelake.analytics.selection.records import select_records
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.analytics.terms.flatfiles import Flatfile, read_flatfile
from sitelake.analytics.terms.measures import PEAKS, Measure, measure_named
from sitelake.analytics.terms.options import TermsOptions
from sitelake.analytics.terms.warnings import FLATFILE_CONFLICT
from sitelake.lake.errors import AnalysisError, InputError, counted, listing, suggestion
from sitelake.lake.literals import identifier, literal

USUAL_FREQUENCIES_HZ = (0.3, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0)
_LIMITS = {
    "min_magnitude": pl.col("magnitude").ge,
    "max_magnitude": pl.col("magnitude").le,
    "min_distance_km": pl.col("r_km").ge,
    "max_distance_km": pl.col("r_km").le,
}
_OF_LAKE_ALONE = ("sensors", "min_pga_m_s2", "max_pga_m_s2", "since", "until", "where", "min_snr")
_NEGLIGIBLE = {"magnitude": 0.051, "latitude": 0.02, "longitude": 0.02}


def asked_measures(options: TermsOptions) -> list[Measure]:
    measures = []
    for name in split_names(options["measures"]):
        if (measure := measure_named(name)) is None:
            raise InputError(f"{name} is no measure; give SA(T), FAS(F) or one of {listing(PEAKS)}")
        measures.append(measure)
    measures += [Measure("SA", x) for x in options["periods_s"] or ()]
    measures += [Measure("FAS", x) for x in options["frequencies_hz"] or ()]
    return list(dict.fromkeys(measures))


def from_lake(analysis: Analysis, options: TermsOptions) -> Flatfile:
    measures, distance = asked_measures(options), options["distance_column"] or "rhypo"
    if distance not in ("rhypo", "repi"):
        raise InputError(f"the lake has no distance {distance}; choose rhypo or repi")
    fourier = [x for x in measures if x.kind == "FAS"]
    if lacking := [x.name for x in measures if x.kind in ("PGD", "EAS")]:
        raise InputError(f"the lake has no {listing(lacking)}")
    if (fourier or options["recipe"]) and fourier != measures:
        raise InputError(
            "fit Fourier spectra in one run and other measures in another, with --name"
        )
    if fourier or options["recipe"]:
        query, measures = _fourier_rows(analysis, options, fourier)
    else:
        if options["min_snr"] is not None:
            analysis.notes.append("--min-snr applies only to Fourier spectra.")
        measures = measures or [
            Measure("PGA"),
            Measure("PGV"),
            *(Measure("SA", x) for x in USUAL_PERIODS_S),
        ]
        periods_s = [x.at for x in measures if x.at] or [1.0]
        if not all(0.001 <= x <= 100 for x in periods_s):
            raise InputError("periods should be from 0.001 to 100 s")
        selected = select_records(analysis, options, component=options["component"])
        query = flat_rows(analysis, selected, options, periods_s)
    columns = (
        f"record_id, event_id, station_id, magnitude, {distance} AS r_km,\n"
        "    station_latitude AS latitude, station_longitude AS longitude"
    )
    values = ", ".join(identifier(x.name) for x in measures)
    query = f"SELECT\n    {columns},\n    {values}\nFROM (\n{query}\n)\nORDER BY record_id"
    analysis.script.show(query)
    rows = analysis.script.ask(query)
    return Flatfile(
        rows.drop(x.name for x in measures), {x: rows[x.name] for x in measures}, distance
    )


def _fourier_rows(
    analysis: Analysis, options: TermsOptions, measures: list[Measure]
) -> tuple[str, list[Measure]]:
    """Each amplitude is taken on the straight line, in log-log, between two points of the recipe's grid."""
    recipe = recipe_for(analysis, options["recipe"] or "s-wave")
    grid = recipe.grid.frequencies()
    measures = measures or [
        Measure("FAS", x) for x in USUAL_FREQUENCIES_HZ if grid[0] <= x <= grid[-1]
    ]
    if not measures or not all(grid[0] <= (x.at or 0) <= grid[-1] for x in measures):
        raise InputError(
            f"give --frequencies-hz within recipe {recipe.name}, which has {grid[0]:g}–{grid[-1]:g} Hz"
        )
    if (component := options["component"]) == "rotd100":
        raise InputError("Fourier spectra have no rotd100; the recipe says how horizontals combine")
    observe(analysis, {**options, "component": "h" if component == "rotd50" else component}, recipe)
    columns = []
    for measure in measures:
        place = float(np.interp(np.log(measure.at or 0), np.log(grid), np.arange(len(grid))))
        shares = {int(place): 1 - place % 1, int(place) + 1: place % 1}
        parts = (
            f"{literal(x)} * max(log_amp) FILTER (frequency_hz = {literal(float(grid[i]))})"
            for i, x in shares.items()
            if x > 1e-9
        )
        columns.append(f"        pow(10, {' + '.join(parts)}) AS {identifier(measure.name)}")
    amplitudes = ",\n".join(columns)
    query = f"""\
SELECT
    *, hypocentral_km AS rhypo, epicentral_km AS repi,
    latitude AS station_latitude, longitude AS station_longitude
FROM _records
JOIN (
    SELECT
        record_id,
{amplitudes}
    FROM observed
    GROUP BY record_id
) USING (record_id)"""
    return query, measures


def from_flatfile(analysis: Analysis, options: TermsOptions) -> Flatfile:
    given: Mapping[str, Any] = options
    flags = {x.name: x.flag for x in describe(SpectralFilters)} | {"recipe": "--recipe"}
    unfit = [flags[x] for x in (*_OF_LAKE_ALONE, "recipe") if given[x] is not None]
    unfit += [
        f"--{x.name}"
        for x in describe(TermsOptions)
        if x.name in ("damping", "component") and given[x.name] != x.default
    ]
    if unfit:
        raise InputError(f"{listing(unfit)} cannot apply to a flatfile; choose its rows beforehand")
    table = read_flatfile(options["flatfile"], asked_measures(options), options["distance_column"])
    conditions = [test(given[name]) for name, test in _LIMITS.items() if given[name] is not None]
    for kind in ("station", "event"):
        known = table.records[f"{kind}_id"].unique()
        if names := split_names(given[f"{kind}s"], known):
            for name in sorted(set(names) - set(known)):
                raise InputError(f"the flatfile has no {kind} {name}; {suggestion(name, known)}")
            conditions.append(pl.col(f"{kind}_id").is_in(names))
    if conditions:
        keep = table.records.select(pl.all_horizontal(conditions).fill_null(False)).to_series()
        if not keep.any():
            raise AnalysisError("no record of the flatfile passes the filters")
        analysis.notes.append(
            f"Using {keep.sum():,} of the flatfile's {counted(len(keep), 'record')}."
        )
        table = table.filtered(keep)
    _warn_of_conflicts(analysis, table.records)
    analysis.script.give("flatfile_rows", table.records.with_columns(table.values.values()))
    analysis.script.show("FROM flatfile_rows")
    return table


def _warn_of_conflicts(analysis: Analysis, records: pl.DataFrame) -> None:
    pairs = records.group_by("event_id", "station_id").len().filter(pl.col("len") > 1)
    if len(pairs):
        event, station, _ = pairs.sort("event_id", "station_id").row(0)
        analysis.warn(
            FLATFILE_CONFLICT,
            f"{counted(len(pairs), 'pair')} of an event and a station, such as {event} at {station}, "
            "come more than once; each row counts as a record, which makes φSS too small if they are "
            "copies or one site's sensors, and too large if they are at different depths; keep one of each",
        )
    for kind, columns, what in (
        ("event", ["magnitude"], "magnitudes"),
        ("station", ["latitude", "longitude"], "places"),
    ):
        differs = [pl.col(x).max() - pl.col(x).min() > _NEGLIGIBLE[x] for x in columns]
        odd = records.group_by(f"{kind}_id").agg(odd=pl.any_horizontal(differs)).filter("odd")
        for name in odd[f"{kind}_id"].sort():
            analysis.warn(
                FLATFILE_CONFLICT,
                f"its rows give different {what}, and it is taken as one {kind}; if it is two, rename one",
                **{f"{kind}_id": name},
            )


def over_prediction(analysis: Analysis, table: Flatfile, given: object) -> Flatfile:
    """Each value over the user's median for its event and station."""
    model, pair = read_flatfile(given, []), ["event_id", "station_id"]
    shared = [x for x in table.values if x in model.values]
    if not shared:
        raise InputError(
            f"{given} predicts none of {listing(x.name for x in table.values.values())}"
        )
    if lacking := [x.name for measure, x in table.values.items() if measure not in shared]:
        analysis.notes.append(f"Left out, for lack of a prediction: {listing(lacking)}.")
    medians = model.records.select(*pair, *(model.values[x].alias(x.name) for x in shared)).unique()
    for event, station in (
        medians.select(pair).filter(pl.struct(pair).is_duplicated()).head(1).rows()
    ):
        raise InputError(f"{given} has two predictions for event {event} at {station}; keep one")
    matched = table.records.select(pair).join(
        medians.with_columns(found=True), on=pair, how="left", maintain_order="left"
    )
    if not matched["found"].count():
        raise InputError(f"no row of {given} has the event_id and station_id of a record")
    if unmatched := matched["found"].null_count():
        analysis.notes.append(
            f"Left out, for lack of a prediction: {counted(unmatched, 'record')}."
        )
    return replace(table, values={x: table.values[x] / matched[x.name] for x in shared})
