"""The standard spectral ratio."""

import polars as pl

from sitelake.analytics.analysis import Analysis, Results, method_name, q_parameters
from sitelake.analytics.selection.site_terms import load_site_terms
from sitelake.analytics.ssr.options import SsrOptions
from sitelake.lake.errors import AnalysisError, counted, listing


def ssr(analysis: Analysis, options: SsrOptions) -> Results:
    [reference] = analysis.stations(options["reference"])
    recipe, known = analysis.recipe(options["recipe"]), options["reference_amplification"]
    stations = analysis.observe(
        options, recipe, required=[reference], component=options["component"]
    )
    if reference in load_site_terms(analysis, known, only=reference):
        raise AnalysisError(f"{known} has no amplification of {reference} within the recipe's band")

    curves = analysis.step("ssr", reference=reference, **q_parameters(options["q"]))
    solved = set(curves["station_id"])
    enough = f"{counted(options['min_events'], 'usable event')} with {reference}"
    if not solved - {reference}:
        raise AnalysisError(
            f"no station shares {enough}; `sitelake query LAKE references` lists better references"
        )
    if left_out := [station for station in stations if station not in solved]:
        analysis.notes.append(f"Left out, for lack of {enough}: {listing(left_out)}.")
    method = method_name("ssr", options["component"])
    level = f"{reference} at its known amplification" if known else reference
    curves = curves.with_columns(method=pl.lit(method), reference=pl.lit(level))
    return {method: {"site_amplification": curves}}
