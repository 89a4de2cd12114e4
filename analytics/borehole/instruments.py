"""Checking the sensors of each hole against each other, before their spectra are compared."""

from collections import defaultdict
from functools import partial

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.borehole import measurement
from sitelake.analytics.borehole.faults import Verdict
from sitelake.analytics.script import step
from sitelake.etl.spectra.pairs import Correction, map_pairs
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import listing

PAIR = ["station_id", "sensor", "base_sensor"]


def check_sensors(
    analysis: Analysis, recipe: Recipe, min_snr: float | None
) -> tuple[dict[str, Correction], list[dict[str, object]]]:
    """Warn of their faults. Returns the corrections by upper record, and `sensor_azimuths`."""
    bands = analysis.script.ask(step("borehole_bands", recipe=recipe.name, min_snr=min_snr))
    pair_of = {record_id: tuple(pair) for record_id, *pair in bands["record_id", *PAIR].rows()}
    seen, sight = defaultdict(list), partial(measurement.sightings, recipe)
    for batch in map_pairs(
        analysis.writer, analysis.runner, "sensors", sight, bands, measurement.PAIRS_PER_S
    ):
        for sighting in batch:
            seen[pair_of[sighting.record_id]].append(sighting)

    corrections, azimuths, unchecked = {}, [], []
    for pair, sightings in sorted(seen.items()):
        station_id, sensor, base_sensor = pair
        verdict = Verdict(sensor, base_sensor, sorted(sightings, key=lambda x: x.time))
        for code, message in verdict.warnings:
            analysis.warn(code, message, station_id=station_id)
        corrections |= verdict.corrections
        azimuths.append(dict(zip(PAIR, pair, strict=True)) | verdict.azimuth)
        unchecked += [] if verdict.checked else [f"{station_id} {sensor}"]
    if unchecked:
        analysis.notes.append(
            f"Clocks and gains are unchecked at {listing(unchecked)}: "
            "no event has an octave in which both depths move as one."
        )
    if len(blind := bands.filter(~pl.col("is_judged"))["station_id"].unique().sort()):
        analysis.notes.append(
            f"Records of one channel at {listing(blind)} have no SNR, so coherence sets their band."
        )
    return corrections, azimuths


def turned_peak_ratios(
    analysis: Analysis, pairs: pl.DataFrame, corrections: dict[str, Correction]
) -> pl.DataFrame:
    turned = [record_id for record_id, x in corrections.items() if x.turn_deg is not None]
    batches = map_pairs(
        analysis.writer,
        analysis.runner,
        "peaks",
        measurement.turned_peaks,
        pairs.filter(pl.col("record_id").is_in(turned)),
        measurement.PAIRS_PER_S,
        corrections,
    )
    schema = {"record_id": pl.String, "component": pl.String, "ratio": pl.Float64}
    return pl.DataFrame([row for batch in batches for row in batch], schema, orient="row")
