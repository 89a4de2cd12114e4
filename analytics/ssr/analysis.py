"""The standard spectral ratio."""

from sitelake.analytics.analysis import Analysis, Results, method_name, q_parameters
from sitelake.analytics.network.checks import FIT_A_PATH, Network
from sitelake.analytics.numerics.blas import without_blas_threads
from sitelake.analytics.selection.paths import take_out_path
from sitelake.analytics.selection.reference import known_amplification
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.analytics.ssr.options import SsrOptions
from sitelake.analytics.tables import SITE_AMPLIFICATION
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call


@without_blas_threads()
def ssr(analysis: Analysis, options: SsrOptions) -> Results:
    [reference] = analysis.stations(options["reference"])
    if options["q"] and options["path"]:
        raise InputError("give --q or --path, not both")
    recipe = recipe_for(analysis, options["recipe"])
    data = observe(analysis, options, recipe, required=[reference], as_table=False)
    q = (
        take_out_path(analysis, data, x, options["vs_km_s"])
        if (x := options["path"])
        else options["q"]
    )
    terms = known_amplification(analysis, options, [reference], recipe.grid.frequencies())
    known = terms is not None

    events = f"SELECT event_id FROM selected WHERE station_id = {literal(reference)}"
    analysis.script.view("beside_reference", data.where(f"event_id IN ({events})"))
    ratios = call(
        "ssr",
        reference,
        **q_parameters(q),
        vs_km_s=options["vs_km_s"],
        min_events=options["min_events"],
        site_terms="site_terms" if known else None,
        source="beside_reference",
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
    if left_out := [station for station in data.stations if station not in solved]:
        analysis.notes.append(f"Left out, for lack of {enough}: {listing(left_out)}.")

    network = Network(analysis, options, recipe, data)
    network.check_records([reference])
    network.check_zones("`error_log10` does not allow for that, as `invert` does")
    truncated = network.check_sample("weak or far sites come out too high")
    uncorrected = not (q or options["path"]) and network.check_uncorrected(reference)
    if not truncated and (q or options["path"]):
        network.check_path(q, FIT_A_PATH)
    if not uncorrected:
        network.check_leak(curves, FIT_A_PATH)
    network.check_references(
        network.flatness([reference], terms),
        "its response is divided out of every site; choose another, or give its curve",
    )
    return {method: {"site_amplification": curves}}
