"""Kappa for each record, and its value at no distance for each site."""

import polars as pl

from sitelake.analytics.analysis import Analysis, Results, method_name
from sitelake.analytics.kappa.options import KappaOptions
from sitelake.analytics.kappa.results import SITE_KAPPA
from sitelake.analytics.kappa.warnings import KAPPA_UNPHYSICAL
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call

MOST_ERROR_S = 0.02
"""That the path's share may bring to the usual site."""


def kappa(analysis: Analysis, options: KappaOptions) -> Results:
    script, recipe = analysis.script, recipe_for(analysis, options["recipe"])
    low_hz, high_hz = options["band_hz"]
    if high_hz > recipe.grid.max_hz:
        raise InputError(
            f"--band-hz {low_hz:g},{high_hz:g} reaches beyond recipe {recipe.name}, which ends at "
            f"{recipe.grid.max_hz:g} Hz"
        )
    stations, method = (
        observe(analysis, options, recipe).stations,
        method_name("kappa", options["component"]),
    )
    script.view(
        "sized", "FROM observed LEFT JOIN (SELECT event_id, magnitude FROM events) USING (event_id)"
    )
    each = call("record_kappa", low_hz, high_hz, options["stress_drop_mpa"], source="sized")
    script.table("slopes", f"SELECT *, {literal(method)} AS method FROM {each}")
    given = {name: options[name] for name in ("kappa_s_per_km", "min_events")}
    query = (
        f"SELECT *, {literal(method)} AS method FROM {call('site_kappa', **given, source='slopes')}"
    )
    script.show(query, SITE_KAPPA)
    records, sites = script.ask("FROM slopes"), script.ask(query)

    needs = f"two thirds of {low_hz:g}–{high_hz:g} Hz above the noise, and a corner under {low_hz / 2:g} Hz"
    if sites.is_empty():
        if (top_hz := script.ask("SELECT max(frequency_hz) FROM usable").item()) < high_hz - 1:
            needs += (
                f" (no spectrum is usable above {top_hz:.3g} Hz, by its sampling rate or its noise)"
            )
        raise AnalysisError(
            f"no station has {counted(options['min_events'], 'record')} with {needs}; see --band-hz "
            "and --min-events"
        )
    _check_path(analysis, sites, records)
    heard, unsized = script.ask(
        "SELECT count(DISTINCT record_no), count(DISTINCT event_id) FILTER (magnitude IS NULL) FROM sized"
    ).row(0)
    if unfit := heard - len(records):
        analysis.notes.append(f"No kappa for {counted(unfit, 'record')}: each needs {needs}.")
    if unsized:
        analysis.notes.append(
            f"No magnitude for {counted(unsized, 'event')}, so the corner is taken as low."
        )
    if lacking := sorted(set(stations) - set(sites["station_id"])):
        analysis.notes.append(
            f"Left out, for lack of such records (--min-events): {listing(lacking)}."
        )
    for station, value in (
        sites.filter(pl.col("kappa0_s") < -3 * pl.col("error_s"))
        .select("station_id", "kappa0_s")
        .rows()
    ):
        analysis.warn(
            KAPPA_UNPHYSICAL,
            f"its kappa0 is {value:.3f} s, so the site's amplification rises across the band, as towards "
            "a resonance; choose another --band-hz",
            station_id=station,
        )
    return {method: {"site_kappa": sites, "record_kappa": records}}


def _check_path(analysis: Analysis, sites: pl.DataFrame, records: pl.DataFrame) -> None:
    slope, error = sites.select("kappa_s_per_km", "error_s_per_km").row(0)
    remedy = "give --kappa-s-per-km, which is about (1 − n) / (Q Vs) for Q = Q0 f^n within the band"
    if slope is None or (error and error * records.select(pl.median("r_km")).item() > MOST_ERROR_S):
        raise AnalysisError(f"the distances cannot tell the path's kappa from the sites'; {remedy}")
    if error and slope < -3 * error:
        analysis.warn(
            KAPPA_UNPHYSICAL,
            f"kappa falls with distance, by {-100 * slope:.4f} s per 100 km, as when noise flattens far "
            f"records or the far events are deep; raise --min-snr, limit the distance, or {remedy}",
        )
