"""The ratio of horizontal to vertical motion, in ambient noise and in earthquakes."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.hvsr.checks import check_levels, check_peaks
from sitelake.analytics.hvsr.options import HvsrOptions
from sitelake.analytics.hvsr.rejection import cox_rejection
from sitelake.analytics.hvsr.results import HVSR_PEAKS
from sitelake.analytics.script import step
from sitelake.analytics.selection.records import select_records
from sitelake.analytics.selection.spectra import compute_spectra, of_stations, recipe_for
from sitelake.etl.spectra.recipes import Recipe, find_recipe
from sitelake.lake.errors import AnalysisError, InputError, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call

_COLUMNS = "record_no, window_index, frequency_hz, amp_ns, amp_ew, amp_ud, amp_h"
DEFAULT_RECIPES = {"noise": "noise", "earthquake": "s-wave"}


def hvsr(analysis: Analysis, options: HvsrOptions) -> Results:
    """Each source is its own method, so that a run on one leaves the other's result standing."""
    if options["vs_m_s"] and options["depth_law"]:
        raise InputError("give --vs-m-s or --depth-law, not both")
    snapshot = analysis.snapshot
    given = find_recipe(options["recipe"], snapshot) if options["recipe"] else None
    sources: list[str] = [options["source"]]
    if options["source"] == "both":
        kinds = set(
            snapshot.scan("records").select(pl.col("event_id").is_null()).collect()["event_id"]
        )
        sources = [x for x in DEFAULT_RECIPES if (x == "noise") in kinds] or ["noise"]
    results: Results = {}
    recipes, problems = {}, []
    for source in sources:
        noise = source == "noise"
        suits = given and (given.for_noise == noise or len(sources) == 1)
        recipe = recipe_for(
            analysis, options["recipe"] if suits else DEFAULT_RECIPES[source], noise=noise
        )
        try:
            results[f"hvsr_{source}"] = dict(_of_source(analysis, options, recipe, source))
        except AnalysisError as error:
            problems.append(f"no H/V of {source}: {error}")
        else:
            recipes[source] = recipe.model_dump()
            analysis.conclude(f"hvsr_{source}")
    if not results:
        raise AnalysisError("; ".join(problems))
    analysis.script.show(" UNION ALL ".join(f"FROM {x}_peaks" for x in recipes), HVSR_PEAKS)
    analysis.notes += [f"There is {problem}." for problem in problems]
    analysis.writer.settings["recipe"] = recipes
    return results


def _of_source(
    analysis: Analysis, options: HvsrOptions, recipe: Recipe, source: str
) -> dict[str, pl.DataFrame]:
    script, noise = analysis.script, source == "noise"
    # Each noise record is a measurement of its own, so sensors cannot be mixed.
    selected = select_records(
        analysis, options, noise=noise, one_sensor=not noise, needs_units=False
    )
    compute_spectra(analysis, recipe, selected["record_id"])
    rows = call(
        "hv_observations", recipe=recipe.name, min_snr=options["min_snr"], source="selected"
    )
    if options["stations"]:
        rows = of_stations(rows, selected["station_id"])
    # Numbers take less room than names, and join faster.
    script.table("usable", f"SELECT {_COLUMNS}\nFROM {rows}")
    script.view(
        "observed",
        f"SELECT {literal(recipe.name)} AS recipe, * FROM usable JOIN selected USING (record_no)",
    )
    windows = _judged_windows(analysis, options, recipe)
    kept = {"windows": "judged_windows", "source": "observed"}
    script.table("curves", f"FROM {call('hvsr_curves', **kept)}")
    curves = script.ask("FROM curves")
    if curves.is_empty():
        by_hand = (windows["rejected_by"] == "user").all(ignore_nulls=False)
        cause = "what was rejected by hand" if by_hand else f"--reject {options['reject']}"
        raise AnalysisError(f"{cause} leaves no window")
    # What `hvsr_all_peaks()` and `hvsr_peaks()` share is computed once.
    verdicts = call("_hv_verdicts", *options["band_hz"], "judged_windows", "curves", "observed")
    script.table("verdicts", f"FROM {verdicts}")
    vs = options["vs_m_s"]
    law = options["depth_law"] or (vs and vs / 4, -1)
    script.table(f"{source}_peaks", f"FROM {call('_hv_chosen', 'verdicts', *law)}")
    all_peaks = script.ask("FROM _hv_listed('verdicts') ORDER BY station_id, record_id, f0_hz")
    peaks = script.ask(f"FROM {source}_peaks ORDER BY verdict, station_id")
    tables = {
        "hvsr_curves": curves,
        "hvsr_peaks": peaks,
        "hvsr_all_peaks": all_peaks,
        "hvsr_windows": windows.drop("sensor"),
    }
    check_peaks(analysis, peaks, all_peaks)
    if noise:
        check_levels(analysis)

    key, used = (
        "record_id" if noise else "station_id",
        windows.filter(pl.col("rejected_by").is_null()),
    )
    if len(lost := selected.join(used, on=key, how="anti")[key].unique().sort()):
        analysis.notes.append(f"No usable window of {source} is left in {listing(lost)}.")
    for (verdict,), part in peaks.group_by("verdict", maintain_order=True):
        if verdict != "clear peak":
            stations = part["station_id"].unique(maintain_order=True)
            analysis.notes.append(f"{verdict.capitalize()} in {source} at {listing(stations)}.")
    if step_deg := options["azimuth_step_deg"]:
        azimuths = np.arange(0, 180, step_deg).tolist()
        tables["hvsr_azimuths"] = pl.concat(
            _at_azimuth(analysis, recipe, selected, x) for x in azimuths
        )
    return {name: part.with_columns(source=pl.lit(source)) for name, part in tables.items()}


def _judged_windows(analysis: Analysis, options: HvsrOptions, recipe: Recipe) -> pl.DataFrame:
    """Make table `judged_windows`, and return it."""
    script, limits = analysis.script, {}
    if options["reject"] in ("sta-lta", "both"):
        if recipe.for_noise:
            limits = dict(zip(("least_sta_lta", "most_sta_lta"), options["sta_lta"], strict=True))
        else:
            analysis.notes.append("STA/LTA rejects windows of noise only, not of earthquakes.")
    judged = call("hvsr_windows", *options["band_hz"], **limits, source="observed")
    if options["merge_sittings"]:
        first = "min(measurement_id) OVER (PARTITION BY station_id, sensor)"
        script.table(
            "judged_windows", f"SELECT * REPLACE ({first} AS measurement_id) FROM {judged}"
        )
    else:
        script.table("judged_windows", f"FROM {judged}")
    if not script.ask("SELECT count(*) FROM judged_windows").item():
        raise AnalysisError("no window has all three components usable; see `records.flags`")
    if options["reject"] in ("cox", "both"):
        script.give("after_cox", _after_cox(analysis, recipe, options))
        script.table(
            "judged_windows",
            "SELECT w.* REPLACE (own_hz AS f0_hz, cox::TEXT AS rejected_by)\n"
            "FROM judged_windows AS w JOIN after_cox USING (record_id, window_index)",
        )
    return script.ask(
        "SELECT * EXCLUDE (duration_s, maxima_hz, machine_lines) FROM judged_windows "
        "ORDER BY record_id, window_index"
    )


def _after_cox(analysis: Analysis, recipe: Recipe, options: HvsrOptions) -> pl.DataFrame:
    """The rule works in the band of the peak that the measurement has without it."""
    low_hz, high_hz = options["band_hz"]
    windows = analysis.script.ask(step("hv_own_peaks", low_hz=low_hz, high_hz=high_hz))
    f, numbered = recipe.grid.frequencies(), windows.with_row_index("row_no")
    analysis.script.database.attach("numbered_windows", numbered)
    log_hv = np.full((len(windows), len(f)), np.nan)
    for part in analysis.script.stream(step("hv_matrix")):
        row, frequency_hz, value = (column.to_numpy() for column in part.columns)
        log_hv[row, f.searchsorted(frequency_hz)] = value
    f0_hz, before = windows["f0_hz"].to_numpy(), windows["rejected_by"].is_null().to_numpy()
    kept = before.copy()
    for rows in numbered.partition_by("station_id", "measurement_id"):
        i, band_hz = rows["row_no"].to_numpy(), rows.select("low_hz", "high_hz").row(0)
        kept[i] = cox_rejection(f, log_hv[i], f0_hz[i], before[i], band_hz, options["cox_n"])
    by_cox = pl.when(pl.Series(before & ~kept)).then(pl.lit("cox"))
    return windows.select(
        "record_id", "window_index", own_hz="f0_hz", cox=by_cox.otherwise("rejected_by")
    )


def _at_azimuth(
    analysis: Analysis, recipe: Recipe, selected: pl.DataFrame, azimuth: float
) -> pl.DataFrame:
    turned = recipe.derived(
        f"az{azimuth:g}", "--azimuth-step-deg", horizontal="azimuth", azimuth_deg=azimuth
    )
    compute_spectra(analysis, turned, selected["record_id"], derived=True)
    return analysis.script.ask(step("hv_azimuth", azimuth_deg=azimuth, recipe=turned.name))
