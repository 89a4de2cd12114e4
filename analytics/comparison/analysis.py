"""The lake's methods side by side (Zhang and Matsunami, figures 4, 5 and 7)."""

import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.comparison.options import CompareOptions
from sitelake.analytics.comparison.results import METHOD_AGREEMENT
from sitelake.analytics.options import split_names
from sitelake.analytics.script import step
from sitelake.lake.errors import AnalysisError, InputError, listing, suggestion
from sitelake.lake.literals import literal
from sitelake.lake.results import Standing, result_files, standing
from sitelake.queries.library import call

_OF_ESTIMATES = ("site_amplification", "hvsr_curves")
_UNUSUAL = ("_ns", "_ew", "_ud", "_relative")
"""The endings of methods that are not horizontal, or only restate another."""


def compare(analysis: Analysis, options: CompareOptions) -> Results:
    edges, script = sorted(set(options["bands_hz"] or ())), analysis.script
    if len(edges) < 2:
        raise InputError("--bands-hz needs at least two edges")
    chosen = _chosen(analysis, options)
    methods = [x.name for x in chosen]
    schema = {"method": pl.String, "made_by": pl.String, "run_id": pl.Int32}
    script.give("chosen", pl.DataFrame(chosen, schema, orient="row"))
    script.view("estimates", "FROM _estimates JOIN chosen USING (made_by, run_id)")
    present = script.ask(step("compare_inputs")).filter("is_relative")
    reference = _reference(analysis, present, options) if len(present) else None
    source = "estimates"
    if stations := analysis.stations(options["stations"]):
        source += f" WHERE station_id IN {literal([*stations, reference])}"

    query = f"FROM {call('method_agreement', reference, methods=methods, bands_hz=edges, source=source)}"
    script.show(query, METHOD_AGREEMENT)
    agreement = script.ask(query)
    if agreement.is_empty():
        raise AnalysisError(
            f"{listing(methods)} have no station but the reference in common within --bands-hz"
        )
    grid = call("log_grid", edges[0], edges[-1])
    curves = script.ask(f"FROM {call('method_curves', reference, grid=grid, source=source)}")
    return {"compare": {"method_agreement": agreement, "method_curves": curves.drop("sensor")}}


def _chosen(analysis: Analysis, options: CompareOptions) -> list[Standing]:
    """Of two results the earlier is the standard: by default an inversion, else a spectral ratio."""
    manifest = analysis.snapshot.manifest
    held = {(x.tag, x.run_id) for x in manifest.files if x.table in _OF_ESTIMATES and x.rows}
    present = [x for x in standing(manifest) if x[1:] in held and x.method != "hvsr_noise"]
    present.sort(
        key=lambda x: (*(not x.method.startswith(y) for y in ("inversion", "ssr")), x.name)
    )
    chosen = []
    for name in dict.fromkeys(split_names(options["methods"])):
        files = [
            x for table in _OF_ESTIMATES for x in result_files(manifest, table, name) if x.rows
        ]
        if name == "hvsr_noise" or (files and files[0].tag == "hvsr_noise"):
            raise InputError(
                "H/V of noise is not compared; query hv_sources sets it by earthquakes'"
            )
        if not files:
            names = (x.name for x in present)
            raise InputError(f"the lake has no result of {name}; {suggestion(name, names)}")
        chosen.append(Standing(name, str(files[0].tag), files[0].run_id or 0))
    if not chosen:
        chosen = [x for x in present if not x.method.endswith(_UNUSUAL)]
        analysis.builds_on("site_amplification")
        analysis.builds_on("hvsr_curves", "hvsr_earthquake")
    if len(chosen) < 2:
        raise AnalysisError(
            f"there are not two methods to compare, only {listing(x.name for x in chosen) or 'none'}; "
            "run ssr, invert, bedrock or hvsr first"
        )
    for result in chosen:
        analysis.builds_on(_OF_ESTIMATES[result.method == "hvsr_earthquake"], result.name)
    return chosen


def _reference(analysis: Analysis, present: pl.DataFrame, options: CompareOptions) -> str:
    """The given one, else one that a method used, else the flattest that they all have."""
    methods = set(present["method"])
    if options["reference"]:
        [reference] = analysis.stations(options["reference"])
        if lacking := methods - set(present.filter(station_id=reference)["method"]):
            raise AnalysisError(
                f"{listing(sorted(lacking))} has no curve for {reference}; choose another"
            )
        return reference
    common = (
        present.group_by("station_id")
        .agg(pl.len(), pl.col("is_reference").any(), pl.mean("roughness"))
        .filter(pl.col("len") == len(methods))
        .sort(~pl.col("is_reference"), "roughness", "station_id", nulls_last=True)
    )
    if common.is_empty():
        raise AnalysisError(
            f"{listing(sorted(methods))} have no station in common; choose with --method"
        )
    analysis.notes.append(
        f"Every method is put relative to {common[0, 'station_id']} (--reference)."
    )
    return str(common[0, "station_id"])
