"""The ratio of horizontal to vertical motion, in ambient noise and in earthquakes."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.hvsr.options import HvsrOptions
from sitelake.analytics.hvsr.rejection import cox_rejection
from sitelake.etl.spectra.recipes import Recipe, find_recipe
from sitelake.lake.errors import AnalysisError, listing

DEFAULT_RECIPES = {"noise": "noise", "earthquake": "s-wave"}


def hvsr(analysis: Analysis, options: HvsrOptions) -> Results:
    """Each source is its own method, so that a run on one leaves the other's result standing."""
    snapshot = analysis.writer.snapshot
    given = find_recipe(str(options["recipe"]), snapshot) if options["recipe"] else None
    sources: list[str] = [options["source"]]
    if options["source"] == "both":
        kinds = set(snapshot.read("records")["event_id"].is_null())
        sources = [x for x in DEFAULT_RECIPES if (x == "noise") in kinds] or ["noise"]
    results: Results = {}
    recipes, problems = {}, []
    for source in sources:
        noise = source == "noise"
        suits = given and (given.for_noise == noise or len(sources) == 1)
        recipe = analysis.recipe(
            options["recipe"] if suits else DEFAULT_RECIPES[source], noise=noise
        )
        try:
            results[f"hvsr_{source}"] = dict(_of_source(analysis, options, recipe, source))
            recipes[source] = recipe.model_dump()
        except AnalysisError as error:
            problems.append(f"no H/V of {source}: {error}")
    if not results:
        raise AnalysisError("; ".join(problems))
    analysis.notes += [f"There is {problem}." for problem in problems]
    analysis.writer.settings["recipe"] = recipes
    return results


def _of_source(
    analysis: Analysis, options: HvsrOptions, recipe: Recipe, source: str
) -> dict[str, pl.DataFrame]:
    noise = source == "noise"
    # Each noise record is a measurement of its own, so sensors cannot be mixed.
    selected = analysis.select_records(
        options, noise=noise, one_sensor=not noise, needs_units=False
    )
    analysis.compute_spectra(recipe, selected)
    (low_hz, high_hz), (least, most) = options["band_hz"], options["sta_lta"]
    by_sta_lta = options["reject"] in ("sta-lta", "both")
    if by_sta_lta and not noise:
        analysis.notes.append("STA/LTA rejects windows of noise only, not of earthquakes.")
        by_sta_lta = False
    analysis.step("lowest_snr")
    windows = analysis.step(
        "hv_windows",
        source=source,
        low_hz=low_hz,
        high_hz=high_hz,
        least_sta_lta=least if by_sta_lta else None,
        most_sta_lta=most if by_sta_lta else None,
    )
    if windows.is_empty():
        raise AnalysisError("no window has all three components usable; see `records.flags`")
    if options["reject"] in ("cox", "both"):
        windows = _with_cox(analysis, windows, recipe, options)
    analysis.database.attach("judged_windows", windows)
    curves = analysis.step("hv_curves")
    if curves.is_empty():
        raise AnalysisError(f"--reject {options['reject']} leaves no window")
    tables = {
        "hvsr_curves": curves,
        "hvsr_peaks": analysis.step("hv_peaks"),
        "hvsr_windows": windows.drop("measurement_no", "record_no", "duration_s"),
    }
    key = "record_id" if noise else "station_id"
    if len(lost := selected.join(curves, on=key, how="anti")[key].unique().sort()):
        analysis.notes.append(f"No usable window of {source} is left in {listing(lost)}.")
    for (verdict,), rows in (
        tables["hvsr_peaks"].sort("verdict", "station_id").group_by("verdict", maintain_order=True)
    ):
        if verdict != "clear peak":
            stations = rows["station_id"].unique(maintain_order=True)
            analysis.notes.append(f"{verdict.capitalize()} in {source} at {listing(stations)}.")
    if step := options["azimuth_step_deg"]:
        turned = (
            _at_azimuth(analysis, recipe, selected, x) for x in np.arange(0, 180, step).tolist()
        )
        tables["hvsr_azimuths"] = pl.concat(turned)
    return {name: rows.with_columns(source=pl.lit(source)) for name, rows in tables.items()}


def _with_cox(
    analysis: Analysis, windows: pl.DataFrame, recipe: Recipe, options: HvsrOptions
) -> pl.DataFrame:
    f, parts = recipe.grid.frequencies(), []
    for (number,), rows in windows.group_by("measurement_no"):
        ratios = analysis.step("hv_matrix", measurement_no=number)
        rows = rows.sort("record_no", "window_index")
        log_hv = np.full((len(rows), len(f)), np.nan)
        log_hv[ratios["row_no"], f.searchsorted(ratios["frequency_hz"])] = ratios["log_hv"]
        before = rows["rejected_by"].is_null().to_numpy()
        kept = cox_rejection(
            f, log_hv, rows["f0_hz"].to_numpy(), before, options["band_hz"], options["cox_n"]
        )
        parts.append(
            rows.with_columns(
                rejected_by=pl.when(pl.Series(before & ~kept))
                .then(pl.lit("cox"))
                .otherwise("rejected_by")
            )
        )
    return pl.concat(parts)


def _at_azimuth(
    analysis: Analysis, recipe: Recipe, selected: pl.DataFrame, azimuth: float
) -> pl.DataFrame:
    turned = recipe.derived(
        f"az{azimuth:g}", "--azimuth-step-deg", horizontal="azimuth", azimuth_deg=azimuth
    )
    notes = analysis.notes[:]
    analysis.compute_spectra(turned, selected, derived=True)
    analysis.notes[:] = notes
    return analysis.step("hv_azimuth", azimuth_deg=azimuth)
