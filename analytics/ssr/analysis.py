"""The standard spectral ratio."""

from sitelake.analytics.analysis import Analysis, Results, method_name, q_parameters
from sitelake.analytics.selection.site_terms import load_site_terms
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.analytics.ssr.options import SsrOptions
from sitelake.analytics.tables import SITE_AMPLIFICATION
from sitelake.lake.errors import AnalysisError, counted, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call


def ssr(analysis: Analysis, options: SsrOptions) -> Results:
    [reference] = analysis.stations(options["reference"])
    recipe, known = recipe_for(analysis, options["recipe"]), options["reference_amplification"]
    stations = observe(analysis, options, recipe, required=[reference])
    if known and reference in load_site_terms(
        analysis, known, options["component"], only=reference
    ):
        raise AnalysisError(f"{known} has no amplification of {reference} within the recipe's band")

    ratios = call(
        "ssr",
        reference,
        **q_parameters(options["q"]),
        vs_km_s=options["vs_km_s"],
        min_events=options["min_events"],
        site_terms="site_terms" if known else None,
        source="observed",
    )
    method = method_name("ssr", options["component"])
    level = f"{reference} at its known amplification" if known else reference
    query = f"SELECT *, {literal(method)} AS method, {literal(level)} AS reference\nFROM {ratios}"
    analysis.script.show(query, SITE_AMPLIFICATION)
    curves = analysis.script.ask(query)
    solved = set(curves["station_id"])
    enough = f"{counted(options['min_events'], 'usable event')} with {reference}"
    if not solved - {reference}:
        raise AnalysisError(
            f"no station shares {enough}; `sitelake query LAKE references` lists better references"
        )
    if left_out := [station for station in stations if station not in solved]:
        analysis.notes.append(f"Left out, for lack of {enough}: {listing(left_out)}.")
    return {method: {"site_amplification": curves}}
