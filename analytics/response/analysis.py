"""Response spectra of the selected records, and their ratios by the macros of Fourier spectra."""

import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.network.warnings import NO_ATTENUATION
from sitelake.analytics.response.options import ResponseOptions
from sitelake.analytics.response.results import RESPONSE_RECORDS
from sitelake.analytics.script import step
from sitelake.analytics.selection.motions import compute_response, tell_of_unusable
from sitelake.analytics.selection.records import select_records
from sitelake.lake.errors import AnalysisError, counted, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call

MOST_FARTHER_KM = 30.0
"""Over this, usual attenuation takes about a sixth off a short period's response."""


def response(analysis: Analysis, options: ResponseOptions) -> Results:
    script, component = analysis.script, options["component"]
    references = analysis.stations(options["reference"])
    selected = select_records(analysis, options, required=references, one_sensor=False)
    script.table("responding", "SELECT record_id FROM selected")
    pairs = call("_sensor_pairs", "responding", options["base_sensor"])
    bases = script.ask(f"SELECT base_record_id FROM {pairs} WHERE alike").to_series()
    if options["base_sensor"] and bases.is_empty():
        raise AnalysisError(f"no selected record lies above a sensor {options['base_sensor']}")
    every = pl.concat([selected["record_id"], bases])
    compute_response(analysis, every, options["periods_s"], options["damping"])
    tell_of_unusable(analysis, "responding", component)

    script.give("periods", pl.DataFrame({"period_s": options["periods_s"]}))
    query = step("response_records", component=component, damping=options["damping"][0])
    ratios = [_over_borehole(x, options) for x in options["damping"]] if len(bases) else []
    if references:
        notes, inputs = analysis.notes[:], dict(analysis.writer.inputs)
        select_records(analysis, options, required=references, component=component)
        analysis.notes[:], analysis.writer.inputs = notes, inputs
        ratios += [_over_reference(x, references[0], options) for x in options["damping"]]
    if ratios:
        script.view("amplified", "\nUNION ALL BY NAME\n".join(ratios))
    script.show(query, RESPONSE_RECORDS)
    tables = {"response_records": script.ask(query)}
    if ratios:
        tables["response_amplification"] = curves = script.ask("FROM amplified")
        if references:
            _check_reference(analysis, curves.filter(ratio="ssr"), references[0], options)
    return {"response": {**tables}}


def _at_periods(rows: str, damping: float, options: ResponseOptions) -> str:
    return f"""\
SELECT
    * EXCLUDE (frequency_hz),
    {literal(options["component"])} AS component, {literal(damping)}::DOUBLE AS damping
FROM (
{rows}
)
JOIN periods ON frequency_hz = 1 / period_s"""


def _over_borehole(damping: float, options: ResponseOptions) -> str:
    settings = options["component"], damping, options["measure"], options["base_sensor"]
    source = call("borehole_response_observations", *settings, "responding")
    rows = f"""\
    SELECT
        'borehole' AS ratio, station_id, sensor, base_sensor AS reference, frequency_hz,
        gain AS amplification, sigma_log10, n_events, sigma_log10 / sqrt(n_events) AS error_log10
    FROM {call("transfer_functions", source)}
    WHERE n_events >= {options["min_events"]}"""
    return _at_periods(rows, damping, options)


def _over_reference(damping: float, reference: str, options: ResponseOptions) -> str:
    source = call(
        "response_observations", options["component"], damping, options["measure"], "selected"
    )
    ratios = call("ssr", reference, min_events=options["min_events"], source=source)
    rows = f"    SELECT 'ssr' AS ratio, {literal(reference)} AS reference, * FROM {ratios}"
    return _at_periods(rows, damping, options)


def _check_reference(
    analysis: Analysis, curves: pl.DataFrame, reference: str, options: ResponseOptions
) -> None:
    solved = set(curves["station_id"])
    enough = f"{counted(options['min_events'], 'usable, located event')} with {reference}"
    if not solved - {reference}:
        raise AnalysisError(f"no station shares {enough}; choose another --reference")
    stations = analysis.script.ask("SELECT DISTINCT station_id FROM selected").to_series()
    if left_out := sorted(set(stations) - solved):
        analysis.notes.append(f"No ratio, for lack of {enough}, at {listing(left_out)}.")
    for station, km in analysis.script.ask(step("unlike_paths", reference=reference)).iter_rows():
        if station in solved and abs(km) > MOST_FARTHER_KM:
            way, error = ("farther from", "low") if km > 0 else ("nearer to", "high")
            analysis.warn(
                NO_ATTENUATION,
                f"it is {abs(km):.0f} km {way} the earthquakes than {reference}, and the ratio allows "
                f"only for 1/R, so its short periods come out too {error}; `terms` fits the path",
                station_id=station,
            )
