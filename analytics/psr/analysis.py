"""The path-and-site ratio of Fukushima and Nagao, and its dispersion against separation."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, cast

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results, q_parameters
from sitelake.analytics.network.checks import FIT_A_PATH, Network
from sitelake.analytics.numerics.blas import without_blas_threads
from sitelake.analytics.psr.large_network import pair_statistics
from sitelake.analytics.psr.mantel import mantel_p_value
from sitelake.analytics.psr.options import PAPERS_Q, PsrOptions
from sitelake.analytics.psr.results import PSR_CURVES, PSR_PAIRS
from sitelake.analytics.script import step
from sitelake.analytics.selection.observations import Observations
from sitelake.analytics.selection.paths import take_out_path
from sitelake.analytics.selection.site_terms import load_site_terms
from sitelake.analytics.selection.spectra import observe, recipe_for
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.literals import literal
from sitelake.queries.library import call

MOST_RATIOS_IN_SQL = 5_000_000


@without_blas_threads()
def psr(analysis: Analysis, options: PsrOptions) -> Results:
    recipe, (low_hz, high_hz) = recipe_for(analysis, options["recipe"]), options["band_hz"]
    if low_hz < recipe.grid.min_hz or high_hz > recipe.grid.max_hz:
        raise InputError(
            f"--band-hz {low_hz:g},{high_hz:g} reaches beyond recipe {recipe.name}, which covers "
            f"{recipe.grid.min_hz:g}–{recipe.grid.max_hz:g} Hz"
        )
    if options["path"] and options["q"] != PAPERS_Q:
        raise InputError("give --q or --path, not both")
    data = observe(analysis, options, recipe, as_table=False)
    stations = data.stations
    if which := options["path"]:
        options = cast(
            PsrOptions, {**options, "q": take_out_path(analysis, data, which, options["vs_km_s"])}
        )
    lacking = load_site_terms(analysis, options["site_terms"]) if options["site_terms"] else []
    if lacking:
        if len(set(stations) - set(lacking)) < 2:
            raise AnalysisError(f"{options['site_terms']} has no site terms for {listing(lacking)}")
        analysis.notes.append(f"Left out, for lack of site terms: {listing(lacking)}.")

    network = Network(analysis, options, recipe, data)
    with ThreadPoolExecutor(1) as beside:  # Much of each job keeps only one core busy.
        checked = beside.submit(copy_context().run, _check, network, options)
        if not network.leaves_room:
            checked.result()
        tables = _statistics(analysis, options, data, set(stations) - set(lacking))
        checked.result()
    return {"psr": tables}


def _check(network: Network, options: PsrOptions) -> None:
    """These ask nothing more of the database, which serves one thread."""
    network.check_records()
    if not network.check_sample("the dispersion comes out too small"):
        remedy = f"the dispersion then holds the path's error; {FIT_A_PATH}"
        network.check_path(options["q"], remedy, band_hz=options["band_hz"])


def _statistics(
    analysis: Analysis, options: PsrOptions, data: Observations, stations: set[str]
) -> dict[str, Any]:
    low_hz, high_hz = options["band_hz"]
    script, enough = analysis.script, counted(options["min_events"], "event")
    n_pairs, n_pair_events = _choose_pairs(analysis, options)
    shared = q_parameters(options["q"]) | {
        "vs_km_s": options["vs_km_s"],
        "min_events": options["min_events"],
        "equidistance": options["equidistance"],
        "site_terms": "site_terms" if options["site_terms"] else None,
        "pairs": "candidates",
        "source": "observed",
    }
    band = {"low_hz": low_hz, "high_hz": high_hz, "min_coverage": options["min_coverage"]}
    script.show(f"FROM {call('psr_pairs', **band, grid='grid', **shared)}", PSR_PAIRS)
    tables: dict[str, Any] = {}
    if not data.from_files and n_pair_events * len(data.frequency_hz) < MOST_RATIOS_IN_SQL:
        script.table("curves", f"FROM {call('psr_curves', **shared)}")
        tables["psr_curves"] = script.stream(f"FROM curves ORDER BY {', '.join(PSR_CURVES.order)}")
        dispersion = f"FROM {call('psr_pairs', **band, grid='grid', curves='curves', **shared)}"
    else:
        analysis.writer.stage_ahead("psr", "psr_curves", pair_statistics(analysis, data, options))
        dispersion = f"FROM {call('_dispersion', 'counts', 'sigmas', 'selected', 'grid', **band)}"
    script.table("pairs", dispersion)
    pairs = script.ask("FROM pairs")
    if pairs.is_empty():
        raise AnalysisError(
            f"no two stations share {enough} above the noise in {low_hz:g}–{high_hz:g} Hz; "
            "see --min-events, --min-snr and --band-hz"
        )
    limited = n_pairs > options["max_pairs"] or bool(options["max_separation_km"])
    _note_gaps(analysis, pairs, stations, limited)
    distance = _with_p_values(
        analysis, script.ask("FROM psr_distance(source := 'pairs')"), pairs, options["permutations"]
    )
    return {"psr_pairs": pairs, **tables, "psr_distance": distance}


def _choose_pairs(analysis: Analysis, options: PsrOptions) -> tuple[int, int]:
    """Make table `candidates`. Returns the number of pairs before `max_pairs`, and of events after."""
    script, most, near = analysis.script, options["max_pairs"], options["max_separation_km"]
    within = f"\nWHERE separation_km <= {literal(near)}" if near else ""
    script.table(
        "neighbours", f"FROM {call('_station_pairs', 'selected', options['min_events'])}{within}"
    )
    script.table(
        "candidates",
        f"FROM neighbours ORDER BY separation_km, target_id, reference_id LIMIT {most}",
    )
    n_pairs, farthest_km, n_events = script.ask(
        "SELECT (SELECT count(*) FROM neighbours), max(separation_km), sum(n_events) FROM candidates"
    ).row(0)
    if not n_pairs:
        raise AnalysisError(
            f"no two selected stations{' within --max-separation-km' if near else ''} share "
            f"{counted(options['min_events'], 'event')} (--min-events)"
        )
    if n_pairs > most:
        within = f", those within {farthest_km:.3g} km" if farthest_km else ""
        analysis.notes.append(f"Using {most:,} of {n_pairs:,} pairs{within}; see --max-pairs.")
    return n_pairs, n_events


def _note_gaps(analysis: Analysis, pairs: pl.DataFrame, stations: set[str], limited: bool) -> None:
    if unpaired := sorted(stations - set(pairs["target_id"])):
        near = " with a station near enough" if limited else ""
        analysis.notes.append(f"In no pair, for lack of common events{near}: {listing(unpaired)}.")
    if thin := pairs.filter(pl.col("selection") == "all")["sigma_log10"].null_count() // 2:
        analysis.notes.append(f"No sigma for {counted(thin, 'pair')} under --min-coverage.")


def _with_p_values(
    analysis: Analysis, distance: pl.DataFrame, pairs: pl.DataFrame, permutations: int
) -> pl.DataFrame:
    i, j, km = (column.to_numpy() for column in analysis.script.ask(step("separations")))
    paired = pairs.drop_nulls("separation_km")["target_id"].unique().sort()
    place = {station: number for number, station in enumerate(paired)}
    separations = np.zeros((len(place), len(place)))
    separations[i, j] = separations[j, i] = km
    once = pairs.drop_nulls(["sigma_log10", "separation_km"]).filter(
        pl.col("target_id") < pl.col("reference_id")
    )
    p_values = {}
    for (selection,), part in once.sort("target_id", "reference_id").group_by("selection"):
        first, second = (
            part[end].replace_strict(place).to_numpy() for end in ("target_id", "reference_id")
        )
        sigmas = part["sigma_log10"].to_numpy()
        if not np.isnan(separations).any():
            p_values[selection] = mantel_p_value(first, second, sigmas, separations, permutations)
    p_value = pl.col("selection").replace_strict(p_values, default=None, return_dtype=pl.Float64)
    return distance.with_columns(p_value=pl.when(pl.col("target_id").is_null()).then(p_value))
