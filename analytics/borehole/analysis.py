"""Transfer functions between the sensors of a vertical array (Lu, Yamazaki and Katayama)."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.borehole.results import TRANSFER_FUNCTIONS
from sitelake.analytics.numerics.layers import motion_at
from sitelake.analytics.script import step
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.analytics.selection.records import select_records
from sitelake.analytics.selection.spectra import compute_spectra, recipe_for
from sitelake.etl.spectra.cross_spectra import CrossSettings, ensure_cross_spectra
from sitelake.lake.errors import AnalysisError, InputError, counted, listing, suggestion
from sitelake.lake.tables.derived import CROSS_SPECTRA
from sitelake.queries.library import call

_COLUMNS = ", ".join([*CROSS_SPECTRA.schema.names, "station_id, sensor, base_sensor, pga_m_s2"])
_NO_WINDOW = "no pair has a usable window in common; see `records.flags`"
PAIR = ["station_id", "sensor", "base_sensor"]


def borehole(analysis: Analysis, options: BoreholeOptions) -> Results:
    if options["sensors"]:
        raise InputError("borehole takes every sensor; choose the input with --base-sensor")
    if options["weak_pga_m_s2"] > options["strong_pga_m_s2"]:
        raise InputError("--weak-pga-m-s2 must not exceed --strong-pga-m-s2")
    recipe = recipe_for(analysis, options["recipe"])
    settings = CrossSettings(
        recipe, options["bandwidth_hz"], options["ensemble_bandwidth_hz"], options["max_hz"]
    )
    select_records(analysis, options, one_sensor=False, needs_units=False)
    sensors = set(analysis.snapshot.read("stations")["sensor"])
    if (base := options["base_sensor"]) and base not in sensors:
        raise InputError(f"there is no sensor {base}; {suggestion(base, sensors)}")
    script = analysis.script
    script.table("possible_pairs", f"FROM {call('_sensor_pairs', 'selected', base)}")
    found = script.ask("FROM possible_pairs")
    pairs = found.filter("alike")
    if len(unlike := found.filter(~pl.col("alike"))["record_id"].sort()):
        why = f"only one sensor of the pair has a response in {listing(unlike)}"
        if pairs.is_empty():
            raise AnalysisError(f"{why}; give the other's with `ingest --stations`")
        analysis.notes.append(f"Left out {counted(len(unlike), 'pair')}: {why}.")
    if pairs.is_empty():
        raise AnalysisError(
            "no station recorded one event at two depths; if it did, give the depths in a station "
            "table (station_id, sensor, depth_m), or name the deeper one with --base-sensor"
        )
    if len(counts := pairs.filter(~pl.col("calibrated"))["station_id"].unique().sort()):
        analysis.notes.append(
            f"No response at {listing(counts)}: the sensors are assumed to be alike."
        )
    compute_spectra(analysis, recipe, pl.concat([pairs["record_id"], pairs["base_record_id"]]))
    ensure_cross_spectra(analysis.writer, analysis.runner, settings, pairs)
    analysis.script.database.advance(analysis.snapshot)

    if not analysis.snapshot.manifest.files_of("cross_spectra", settings.key):
        raise AnalysisError(_NO_WINDOW)
    rows = call(
        "borehole_observations",
        recipe=recipe.name,
        settings=settings.key,
        base_sensor=base,
        min_snr=options["min_snr"],
        source="selected",
    )
    script.table("crossed", f"SELECT {_COLUMNS}\nFROM {rows}")
    script.view("sensor_pairs", "FROM possible_pairs WHERE alike")
    unused = script.ask("FROM sensor_pairs ANTI JOIN crossed USING (record_id) ORDER BY record_id")
    if len(unused) == len(pairs):
        raise AnalysisError(_NO_WINDOW)
    if len(unused):
        analysis.notes.append(
            f"No usable window for {counted(len(unused), 'pair')}: {listing(unused['record_id'])}."
        )
    functions = f"FROM {call('transfer_functions', source='crossed')}"
    if options["profile"]:
        theory = _theory(analysis, options["profile"], pairs, settings.frequencies())
        script.give("theory", pl.concat(theory))
        functions += " UNION ALL BY NAME FROM theory"
    script.show(functions, TRANSFER_FUNCTIONS)
    script.table("functions", functions)
    weak, strong = options["weak_pga_m_s2"], options["strong_pga_m_s2"]
    script.table("by_motion", step("borehole_motion", weak_pga_m_s2=weak, strong_pga_m_s2=strong))
    script.table("first_resonances", step("borehole_resonances"))
    queries = {
        "transfer_functions": "FROM functions",
        "motion_ratios": "FROM by_motion",
        "resonances": "FROM first_resonances WHERE estimator NOT IN ('weak', 'strong')",
        "resonance_shifts": step("borehole_shifts"),
        "peak_ratios": step("borehole_peaks"),
        "sensor_azimuths": step("borehole_azimuths"),
    }
    return {"borehole": {table: script.ask(query) for table, query in queries.items()}}


def _theory(
    analysis: Analysis, path: object, pairs: pl.DataFrame, f: np.ndarray
) -> list[pl.DataFrame]:
    profiles = read_profiles(path, analysis.snapshot)
    if None in profiles and pairs["station_id"].n_unique() > 1:
        raise InputError(
            f"{path} names no station; add a station_id column, or choose one with --station"
        )
    curves = []
    for *names, depth_m, base_m in (
        pairs.select(*PAIR, "depth_m", "base_depth_m").unique().drop_nulls().rows()
    ):
        if profile := profiles.get(names[0], profiles.get(None)):
            ratio = motion_at(profile, f, depth_m) / motion_at(profile, f, base_m)
            labels = dict(zip(PAIR, names, strict=True)) | {"estimator": "theory", "component": "h"}
            curves.append(
                pl.DataFrame(
                    labels | {"frequency_hz": f, "gain": abs(ratio), "phase_rad": np.angle(ratio)}
                )
            )
    if not curves:
        raise AnalysisError(
            f"{path} has no profile for a selected station whose sensors' depths are known"
        )
    return curves
