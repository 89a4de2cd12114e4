"""The lake's methods side by side (Zhang and Matsunami, figures 4, 5 and 7)."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.comparison.options import CompareOptions
from sitelake.analytics.options import split_names
from sitelake.lake.errors import AnalysisError, InputError, listing, suggestion

POINTS_PER_OCTAVE = 16


def compare(analysis: Analysis, options: CompareOptions) -> Results:
    edges = sorted(set(options["bands_hz"] or ()))
    if len(edges) < 2:
        raise InputError("--bands-hz needs at least two edges")
    present = analysis.step("compare_inputs")
    methods = _methods(present["method"].unique(maintain_order=True).to_list(), options)
    present = present.filter(pl.col("method").is_in(methods))
    analysis.builds_on("site_amplification")
    analysis.builds_on("hvsr_curves", "hvsr_earthquake")

    steps = max(2, round(POINTS_PER_OCTAVE * np.log2(edges[-1] / edges[0])))
    analysis.database.attach(
        "grid",
        pl.DataFrame({"frequency_hz": np.geomspace(edges[0], edges[-1], steps + 1).round(5)}),
    )
    analysis.database.attach("bands", pl.DataFrame({"low_hz": edges[:-1], "high_hz": edges[1:]}))
    reference = _reference(analysis, present.filter("is_relative"), options)
    stations = analysis.stations(options["stations"]) or None
    curves = analysis.step(
        "compare_curves", methods=methods, reference=reference, stations=stations
    )
    agreement = analysis.step("compare_agreement")
    if agreement.is_empty():
        raise AnalysisError(
            f"{listing(methods)} have no station but the reference in common within --bands-hz"
        )
    return {"compare": {"method_agreement": agreement, "method_curves": curves}}


def _methods(present: list[str], options: CompareOptions) -> list[str]:
    """By default the horizontal methods, less those that only restate another."""
    named = split_names(options["methods"])
    for method in named:
        if method == "hvsr_noise":
            raise InputError(
                "H/V of noise is not compared; query hv_sources sets it by earthquakes'"
            )
        if method not in present:
            raise InputError(f"the lake has no result of {method}; {suggestion(method, present)}")
    usual = [x for x in present if not x.endswith(("_ns", "_ew", "_ud", "_relative"))]
    methods = named or usual
    if len(set(methods)) < 2:
        raise AnalysisError(
            f"there are not two methods to compare, only {listing(methods) or 'none'}; "
            "run ssr, invert, bedrock or hvsr first"
        )
    return methods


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
