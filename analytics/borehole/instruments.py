"""Checking the sensors of each hole against each other, before their spectra are compared."""

from collections import defaultdict
from dataclasses import dataclass, field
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


@dataclass
class Checks:
    corrections: dict[str, Correction] = field(default_factory=dict)
    """By upper record."""
    azimuths: list[dict[str, object]] = field(default_factory=list)
    unchecked: list[tuple[str, ...]] = field(default_factory=list)
    """The pairs that never move as one."""


def check_sensors(analysis: Analysis, recipe: Recipe, min_snr: float | None) -> Checks:
    """Warn of their faults."""
    bands = analysis.script.ask(step("borehole_bands", recipe=recipe.name, min_snr=min_snr))
    pair_of = {record_id: tuple(pair) for record_id, *pair in bands["record_id", *PAIR].rows()}
    seen, sight = defaultdict(list), partial(measurement.sightings, recipe)
    for batch in map_pairs(
        analysis.writer, analysis.runner, "sensors", sight, bands, measurement.PAIRS_PER_S
    ):
        for sighting in batch:
            seen[pair_of[sighting.record_id]].append(sighting)

    checks = Checks()
    for pair, sightings in sorted(seen.items()):
        station_id, sensor, base_sensor = pair
        verdict = Verdict(sensor, base_sensor, sorted(sightings, key=lambda x: x.time))
        for code, message in verdict.warnings:
            analysis.warn(code, message, station_id=station_id)
        checks.corrections |= verdict.corrections
        checks.azimuths.append(dict(zip(PAIR, pair, strict=True)) | verdict.azimuth)
        checks.unchecked += [] if verdict.checked else [pair]
    if unchecked := [" ".join(pair[:2]) for pair in checks.unchecked]:
        analysis.notes.append(
            f"Clocks and gains are unchecked at {listing(unchecked)}: "
            "no event has an octave in which both depths move as one."
        )
    if len(blind := bands.filter(~pl.col("is_judged"))["station_id"].unique().sort()):
        analysis.notes.append(
            f"Records of one channel at {listing(blind)} have no SNR, so coherence sets their band."
        )
    return checks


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
