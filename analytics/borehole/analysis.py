"""Transfer functions between the sensors of a vertical array (Lu, Yamazaki and Katayama)."""

import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.borehole.curves import Curves, motion_tables
from sitelake.analytics.borehole.instruments import check_sensors, turned_peak_ratios
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.borehole.results import TRANSFER_FUNCTIONS
from sitelake.analytics.borehole.theory import theoretical_curves
from sitelake.analytics.script import step
from sitelake.analytics.selection.records import select_records
from sitelake.analytics.selection.spectra import compute_spectra, recipe_for
from sitelake.etl.spectra.cross_spectra import CrossSettings, ensure_cross_spectra
from sitelake.lake.errors import AnalysisError, InputError, counted, listing, suggestion
from sitelake.lake.schema import SINGLE
from sitelake.lake.tables.derived import CROSS_SPECTRA
from sitelake.queries.library import call

_COLUMNS = ", ".join(
    ["component, frequency_hz", *(x.name for x in CROSS_SPECTRA.columns if x.type == SINGLE)]
)
_NO_WINDOW = "no pair has a usable window in common; see `records.flags`"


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
    paired = pl.concat([pairs["record_id"], pairs["base_record_id"]])
    compute_spectra(analysis, recipe, paired)
    script.view("sensor_pairs", "FROM possible_pairs WHERE alike")
    script.view(
        "paired", "SELECT unnest([record_id, base_record_id]) AS record_id FROM sensor_pairs"
    )
    theory = None
    if options["profile"]:
        theory = theoretical_curves(analysis, options["profile"], pairs, settings)
    checks = check_sensors(analysis, recipe, options["min_snr"])
    ensure_cross_spectra(analysis.writer, analysis.runner, settings, pairs, checks.corrections)
    script.database.advance(analysis.snapshot)
    if not analysis.snapshot.manifest.files_of("cross_spectra", settings.key):
        raise AnalysisError(_NO_WINDOW)

    given = {
        "recipe": recipe.name,
        "settings": settings.key,
        "base_sensor": base,
        "min_snr": options["min_snr"],
        "source": "selected",
    }
    rows = call("borehole_observations", **given)
    if theory is not None:
        script.give("theory", theory)
    curves = Curves(analysis, options, checks.unchecked)
    script.show(f"WITH crossed AS (\nFROM {rows}\n)\n{curves.query()}", TRANSFER_FUNCTIONS)
    script.give("turned_peaks", turned_peak_ratios(analysis, pairs, checks.corrections))
    pa.default_memory_pool().release_unused()  # The samples' room is of no use to DuckDB.
    # The two halves of that macro, with numbers for names. In their order a batch skips other rows.
    script.table("numbered", step("borehole_numbered"))
    script.table(
        "bands",
        f"SELECT b.* EXCLUDE (details), pair_no\nFROM {call('_pair_bands', *given.values())} AS b\n"
        "JOIN numbered USING (record_id)",
    )
    script.table(
        "usable", f"SELECT pair_no, {_COLUMNS}\nFROM _within_bands('bands') ORDER BY pair_no"
    )
    script.view("crossed", "FROM usable JOIN numbered USING (pair_no)")
    if not (used := set(script.ask("FROM numbered SEMI JOIN usable USING (pair_no)")["record_id"])):
        raise AnalysisError(_NO_WINDOW)
    if unused := sorted(set(pairs["record_id"]) - used):
        analysis.notes.append(
            f"No usable window for {counted(len(unused), 'pair')}: {listing(unused)}."
        )
    return {
        "borehole": {
            **curves.tables(pairs),
            **motion_tables(script, options),
            "peak_ratios": script.ask(step("borehole_peaks")),
            "sensor_azimuths": checks.azimuths,
        }
    }
