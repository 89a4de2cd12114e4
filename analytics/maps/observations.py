"""The values to map, with their positions: from the lake, or from a table."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.hvsr.options import HvsrOptions
from sitelake.analytics.intensity.analysis import record_intensities
from sitelake.analytics.maps.inputs import read_observations
from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.methods import METHODS
from sitelake.analytics.numerics.trend import Source
from sitelake.analytics.options import Compute, describe
from sitelake.analytics.script import step
from sitelake.analytics.selection.names import event_ids, station_column
from sitelake.analytics.selection.options import Filters
from sitelake.lake.errors import InputError, counted, listing
from sitelake.lake.staleness import EARTHQUAKES, NOISE, STATION_COLUMNS, stations_part

SHAKING = {"intensity": 1.0, "pga": 0.5, "pgv": 0.5}
"""The quantities that belong to an event, with each one's share of the trend's spreading."""


def observations(
    analysis: Analysis, options: MapOptions
) -> tuple[pl.DataFrame, str | None, Source | None]:
    """A station with no value has a row too."""
    quantity, snapshot = options["quantity"], analysis.snapshot
    hypocentre = Source(*options["hypocentre"]) if options["hypocentre"] else None
    event_id = None
    if quantity in SHAKING and (options["event"] or not options["observations"]):
        events = snapshot.read("events")
        if not options["event"] and len(events) != 1:
            largest = events.sort("magnitude", descending=True, nulls_last=True)["event_id"]
            raise InputError(
                f"give --observations, or an --event: {listing(largest) or 'the lake has none'}"
            )
        [event_id] = (
            event_ids(snapshot, [options["event"]]) if options["event"] else events["event_id"]
        )
        place = events.filter(event_id=event_id).select("latitude", "longitude", "depth_km").row(0)
        hypocentre = hypocentre or (None if None in place else Source(*place))
    if options["observations"] or not event_id:
        _note_idle_filters(analysis, options)
    if options["observations"]:
        return read_observations(options["observations"], quantity), event_id, hypocentre

    if event_id:
        selection = options.copy()
        selection["events"] = [event_id]
        records = record_intensities(analysis, selection, one_sensor=True)
        sound = records.filter(
            "complete", pl.col("sensor") != "borehole" if not options["sensors"] else pl.lit(True)
        )
        if lost := len(records) - len(sound):
            analysis.notes.append(
                f"Left out {counted(lost, 'record')}: clipped, incomplete, or from a borehole."
            )
        column = {"intensity": "intensity", "pga": "pga_m_s2", "pgv": "pgv_m_s"}[quantity]
        values = sound.select("station_id", "sensor", observed=column)
    else:
        low_hz, high_hz = options["band_hz"]
        if quantity == "f0":
            analysis.script.database.attach("peaks", _hv_peaks(analysis, str(options["method"])))
        else:
            curves = analysis.earlier_result("site_amplification", str(options["method"]))
            analysis.script.database.attach("curves", curves)
        named = analysis.stations(options["stations"]) or None
        values = analysis.script.ask(
            step(f"map_{quantity}", low_hz=low_hz, high_hz=high_hz, stations=named)
        )
        if quantity == "f0":
            _note_peaks(analysis, values)
        analysis.reads |= {stations_part(NOISE), stations_part(EARTHQUAKES)}
    if options["class_column"]:
        analysis.reads.add(STATION_COLUMNS)
    stations = snapshot.read("stations")
    kind = (
        pl.col(station_column(analysis.snapshot, options["class_column"]))
        if options["class_column"]
        else pl.lit(None)
    )
    places = stations.select(
        "station_id",
        "sensor",
        "latitude",
        "longitude",
        kind.cast(pl.String).str.strip_suffix(".0").alias("class"),
    )
    rows = (
        values.select("station_id", "sensor", "observed")
        .join(places, on=["station_id", "sensor"])
        .drop("sensor")
        .sort("station_id")
    )
    if unplaced := rows.drop_nulls("observed")["latitude"].null_count():
        analysis.notes.append(f"Left out {counted(unplaced, 'station')} with no position.")
    rows = rows.drop_nulls(["latitude", "longitude"])
    return (
        rows.select("station_id", "class", "latitude", "longitude", "observed"),
        event_id,
        hypocentre,
    )


def _note_peaks(analysis: Analysis, values: pl.DataFrame) -> None:
    lacking, clear = pl.col("observed").is_null(), pl.col("has_clear")
    for which, text in (
        (lacking & ~clear, "Left out {} with no clear peak"),
        (lacking & clear, "Left out {} whose clear peak may not be the fundamental"),
        (pl.col("is_lower"), "At {} the map has `fundamental_hz`, which is below `f0_hz`"),
    ):
        if names := sorted(values.filter(which)["station_id"]):
            analysis.notes.append(
                f"{text.format(counted(len(names), 'station'))}: {listing(names)}."
            )


def _hv_peaks(analysis: Analysis, which: str) -> pl.DataFrame:
    """Of the result that is named, or else of the latest. A method of amplification names none."""
    hv_tags = METHODS["hvsr"].tags
    if which not in hv_tags and any(which in (x.name, *x.tags) for x in METHODS.values()):
        chosen = list(hv_tags)
    else:
        chosen = [which] if ":" in which or which in hv_tags else [f"{which}:{x}" for x in hv_tags]
        if not any(analysis.builds_on("hvsr_peaks", x) for x in chosen):
            raise InputError(f"--method {which} is no result of hvsr")
    peaks = pl.concat(analysis.earlier_result("hvsr_peaks", x) for x in chosen)
    # Whoever raised the foot of the band has chosen the peak, so that is the one to map.
    [usual] = (x.default[0] for x in describe(HvsrOptions) if x.name == "band_hz")
    foot = pl.col("settings").str.json_path_match("$.band_hz[0]").cast(pl.Float64)
    raised = analysis.snapshot.read("runs").filter(foot > usual)["run_id"].implode()
    clear_hz = pl.when(verdict="clear peak").then("f0_hz")
    return peaks.with_columns(
        fundamental_hz=pl.when(pl.col("run_id").is_in(raised))
        .then(clear_hz)
        .otherwise("fundamental_hz")
    )


def _note_idle_filters(analysis: Analysis, options: Mapping[str, Any]) -> None:
    active = {*Compute.__annotations__, *(() if options["observations"] else ["stations"])}
    given = (x for x in describe(Filters) if options[x.name] is not None and x.name not in active)
    if idle := [x.flag for x in given]:
        analysis.notes.append(f"This map reads no records, so it ignores {listing(idle)}.")
