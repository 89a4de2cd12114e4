"""The spectra of the selected records: computed where the lake lacks them, and then observed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.spilling import Matrix, blocks
from sitelake.analytics.script import step
from sitelake.analytics.selection.records import select_records
from sitelake.etl.spectra.recipes import Recipe, find_recipe
from sitelake.etl.spectra.update import ensure_spectra
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.literals import literal
from sitelake.lake.staleness import recipe_part
from sitelake.queries.library import call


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
) -> list[str]:
    """Make `usable`, `observed` and `grid`. Returns the stations that have a usable spectrum."""
    script, component = analysis.script, options.get("component", "h")
    selected = select_records(analysis, options, required=required, component=component)
    compute_spectra(analysis, recipe, selected["record_id"], derived=derived)
    rows = call(
        "observations",
        recipe=recipe.name,
        component=component,
        min_snr=options["min_snr"],
        source="selected",
    )
    if options["stations"]:
        rows = of_stations(rows, selected["station_id"])
    # Numbers take less room than names, and join faster.
    script.table("usable", f"SELECT record_no, frequency_hz, log_amp, snr\nFROM {rows}")
    script.view("observed", "FROM selected JOIN usable USING (record_no)")
    script.give("grid", pl.DataFrame({"frequency_hz": recipe.grid.frequencies()}))

    usable = script.ask(
        "SELECT station_id FROM selected WHERE record_no IN (SELECT DISTINCT record_no FROM usable)"
    )
    heard = sorted(usable["station_id"].unique())
    silent = sorted(set(selected["station_id"].unique()) - set(heard))
    threshold = "the recipe's SNR threshold" if options["min_snr"] is None else "--min-snr"
    why = f"see {threshold}, `records.flags` and `windows.skipped`"
    if not heard:
        raise AnalysisError(f"no selected record has a usable spectrum; {why}")
    if lost := [station for station in required if station in silent]:
        raise AnalysisError(f"{listing(lost)} has no usable spectrum; {why}")
    if silent:
        analysis.notes.append(f"No usable spectrum at {listing(silent)}.")
    if unusable := int(selected["station_id"].is_in(heard).sum()) - len(usable):
        analysis.notes.append(f"No usable spectrum in {counted(unusable, 'record')}; {why}.")
    return heard


@dataclass(frozen=True)
class Observations:
    """View `observed` as a matrix."""

    records: pl.DataFrame
    """In the order of `record_no`, with at least the columns of table `selected`."""
    frequency_hz: np.ndarray
    log_amp: Matrix
    """Shape (frequencies, records); NaN where not usable."""
    snr: Matrix | None

    @classmethod
    def fetch(
        cls, analysis: Analysis, recipe: Recipe, records: pl.DataFrame, *, with_snr: bool = False
    ) -> "Observations":
        grid, names = recipe.grid.frequencies(), ("log_amp", "snr")[: 1 + with_snr]
        matrices = {name: Matrix(len(grid), len(records)) for name in names}
        for block in blocks(len(records), 4 * len(grid) * len(names)):
            shape = len(names), len(grid), block.stop - block.start
            values = np.full(shape, np.nan, np.float32)
            rows = step("observation_matrix", first=block.start, end=block.stop)
            for part in analysis.script.stream(
                f"SELECT cell, {', '.join(names)} FROM (\n{rows}\n)"
            ):
                cell = part["cell"].to_numpy()
                for i, name in enumerate(names):
                    values[i].ravel()[cell] = part[name].to_numpy()
            for i, k in np.ndindex(shape[:2]):
                matrices[names[i]].write(k, block.start, values[i, k])
            del values
        return cls(records, grid, matrices["log_amp"], matrices.get("snr"))

    def names(self, kind: str) -> pl.Series:
        """The identifiers of each `station` or `event`, by number."""
        numbered = self.records.select(f"{kind}_no", f"{kind}_id")
        return numbered.unique(f"{kind}_no").sort(f"{kind}_no")[f"{kind}_id"]
