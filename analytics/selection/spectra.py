"""The spectra of the selected records: computed where the lake lacks them, and then observed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.selection.observations import Observations
from sitelake.analytics.selection.records import select_records
from sitelake.etl.spectra.recipes import Recipe, find_recipe
from sitelake.etl.spectra.update import ensure_spectra
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.literals import literal
from sitelake.lake.staleness import recipe_part
from sitelake.queries.library import call

LEAST_ROWS_READ_WHOLE = 1_000_000


def recipe_for(analysis: Analysis, given: object, *, noise: bool = False) -> Recipe:
    recipe = find_recipe(given, analysis.snapshot)
    if recipe.for_noise != noise:
        kinds = ("earthquakes", "ambient noise")
        raise InputError(f"recipe {recipe.name} is for {kinds[not noise]}, not {kinds[noise]}")
    return recipe


def compute_spectra(
    analysis: Analysis, recipe: Recipe, record_ids: pl.Series, *, derived: bool = False
) -> None:
    """A recipe `derived` from another follows any change to it."""
    summary = ensure_spectra(analysis.writer, analysis.runner, recipe, record_ids, replace=derived)
    analysis.script.database.advance(analysis.snapshot)
    analysis.reads.add(recipe_part(recipe.name))
    if not derived:
        skipped = summary.skipped.items()
        analysis.notes += [f"{counted(n, 'window')} skipped: {why}." for why, n in skipped]
        analysis.writer.settings["recipe"], analysis.recipe = recipe.model_dump(), recipe.name


def of_stations(spectra: str, stations: Iterable[str]) -> str:
    """A macro's call with its stations stated outright, which spares reading or fetching the others'."""
    names = literal(sorted(set(stations)))
    # DuckDB skips row groups by the first form, and rows within them by the second.
    return f"{spectra}\nWHERE station_id IN {names} AND list_position({names}, station_id) > 0"


def observe(
    analysis: Analysis,
    options: Mapping[str, Any],
    recipe: Recipe,
    *,
    required: Sequence[str] = (),
    derived: bool = False,
    as_table: bool = True,
    whole_snr: bool = False,
) -> Observations:
    """Make `usable`, `observed` and `grid`.

    Unless the method needs the spectra `as_table`, a large share of a large lake goes straight from
    the files to the matrix, and the first two are not made.
    """
    script, component = analysis.script, options.get("component", "h")
    selected = select_records(analysis, options, required=required, component=component)
    compute_spectra(analysis, recipe, selected["record_id"], derived=derived)
    script.give("grid", pl.DataFrame({"frequency_hz": recipe.grid.frequencies()}))
    rows = call(
        "observations",
        recipe=recipe.name,
        component=component,
        min_snr=options["min_snr"],
        source="selected",
    )
    if options["stations"]:
        rows = of_stations(rows, selected["station_id"])
    data = Observations(analysis, recipe, selected.sort("record_no"), component, rows, whole_snr)
    stored = sum(x.rows for x in analysis.snapshot.manifest.files_of("spectra", recipe.name))
    few = len(selected) * recipe.grid.count < max(LEAST_ROWS_READ_WHOLE, stored / 2)
    if as_table or few or script.showing or options["min_snr"] is not None:
        data.tabulate()

    heard = data.stations
    silent = sorted(set(selected["station_id"].unique()) - set(heard))
    threshold = "the recipe's SNR threshold" if options["min_snr"] is None else "--min-snr"
    why = f"see {threshold}, `records.flags` and `windows.skipped`"
    if not heard:
        raise AnalysisError(f"no selected record has a usable spectrum; {why}")
    if lost := [station for station in required if station in silent]:
        raise AnalysisError(f"{listing(lost)} has no usable spectrum; {why}")
    if silent:
        analysis.notes.append(f"No usable spectrum at {listing(silent)}.")
    if unusable := int(selected["station_id"].is_in(heard).sum()) - len(data.heard):
        analysis.notes.append(f"No usable spectrum in {counted(unusable, 'record')}; {why}.")
    return data
