"""Which records an analysis uses, and what it tells the user of the others."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.script import step
from sitelake.analytics.selection.names import event_ids, listed, sensor_choice
from sitelake.analytics.warnings import DEEPER_SENSOR, INGEST_DUE
from sitelake.etl.traveltimes import VP_OVER_VS
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import EARTHQUAKES, NOISE, STATION_COLUMNS, stations_part
from sitelake.lake.warnings import touching
from sitelake.queries.library import call

_ASKED_FOR = ("--event", "the choice of sensor")
_LIMITS = (
    *(f"{end}_{x}" for x in ("magnitude", "distance_km", "pga_m_s2") for end in ("min", "max")),
    *("since", "until"),
)


def select_records(
    analysis: Analysis,
    options: Mapping[str, Any],
    *,
    required: Sequence[str] = (),
    noise: bool = False,
    one_sensor: bool = True,
    needs_units: bool = True,
    component: str = "all",
) -> pl.DataFrame:
    """Make table `selected`, and return it. The `required` stations must be in it."""
    script, named = analysis.script, analysis.stations(options["stations"])
    kind = NOISE if noise else EARTHQUAKES
    analysis.reads |= {kind, stations_part(kind)}
    if where := options["where"]:
        analysis.reads.add(STATION_COLUMNS)
        script.table("matching", f"SELECT record_id FROM record_details WHERE (\n{where}\n)")
    judged = call(
        "_selection",
        noise=noise,
        component=component,
        one_sensor=one_sensor,
        needs_units=needs_units,
        stations=[*named, *required] if named else None,
        matching="matching" if where else None,
        **_filters(analysis.snapshot, options),
    )
    script.table("judged", f"FROM {judged}")
    script.table("selected", step("selected"))
    selected, tally = script.ask("FROM selected").sort("record_id"), script.ask(step("dropped"))
    if tally.is_empty():
        what = "ambient noise; ingest some with --noise" if noise else "earthquakes"
        raise AnalysisError(f"{listing(named) if named else 'the lake'} has no records of {what}")
    _tell_of_dropped(analysis, selected, tally.drop_nulls("dropped_by"), named, required)
    if one_sensor and not options["sensors"]:
        _tell_of_buried_sensors(analysis, selected)
    if analysis.snapshot.manifest.ingest_due:
        analysis.warn(
            INGEST_DUE,
            "the records were made by rules that have since been corrected, or an ingest was cut "
            "short; run `sitelake ingest LAKE`, and then this again",
        )
    touched = touching(analysis.snapshot.read_data("warnings"), selected)
    subjects = touched.select("code", pl.coalesce("station_id", "event_id")).rows()
    analysis.warned = sorted({*analysis.warned, *subjects})
    analysis.writer.inputs |= {
        "records": len(selected),
        "events": selected["event_id"].drop_nulls().n_unique(),
        "stations": selected["station_id"].n_unique(),
    }
    return selected


def selection_of(snapshot: Snapshot, options: Mapping[str, Any], stations: Sequence[str]) -> str:
    """The earthquake records that a run's options take of these stations, as a macro's `source`."""
    where = options["where"]
    judged = call(
        "_selection",
        component=options.get("component", "all"),
        stations=stations,
        matching=where and f"record_details WHERE (\n{where}\n)",
        **_filters(snapshot, options),
    )
    return f"{judged} WHERE dropped_by IS NULL"


def _filters(snapshot: Snapshot, options: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options as arguments of `_selection`."""
    sensors: dict[str | None, str] = {}
    for choice in listed(snapshot, options["sensors"], "station_id", "sensor"):
        station, sensor = sensor_choice(snapshot, choice)
        if sensors.setdefault(station, sensor) != sensor:
            raise InputError(f"two sensors are given for {station or 'every station'}")
    by_s_minus_p = options.get("distance") == "s-p"
    return {name: options[name] for name in _LIMITS} | {
        "events": event_ids(snapshot, listed(snapshot, options["events"], "event_id")) or None,
        "only_sensor": sensors.pop(None, None),
        "sensor_of": sensors or None,
        "needs_distance": "distance" in options,
        "km_per_s": options["vs_km_s"] * VP_OVER_VS / (VP_OVER_VS - 1) if by_s_minus_p else None,
    }


def _tell_of_dropped(
    analysis: Analysis,
    selected: pl.DataFrame,
    dropped: pl.DataFrame,
    named: Sequence[str],
    required: Sequence[str],
) -> None:
    if selected.is_empty():
        raise AnalysisError(f"no record is left: {_reasons(dropped)}")
    for station in sorted({*required, *named} - set(selected["station_id"].unique())):
        its = dropped.filter(pl.col("stations").list.contains(station))["dropped_by"]
        why = f"all dropped by {listing(its)}" if len(its) else "it has none of this kind"
        if station in required:
            raise AnalysisError(f"no record of {station} is left: {why}")
        analysis.notes.append(f"No record of {station} is left: {why}.")
    if len(unasked := dropped.filter(~pl.col("dropped_by").is_in(_ASKED_FOR))):
        analysis.notes.append(f"Using {counted(len(selected), 'record')}: {_reasons(unasked)}.")


def _tell_of_buried_sensors(analysis: Analysis, selected: pl.DataFrame) -> None:
    if len(buried := selected.filter(sensor="borehole")["station_id"].unique().sort()):
        analysis.notes.append(f"Only a borehole sensor is there for {listing(buried)}.")
    for station, sensor, higher in analysis.script.ask(step("sensors_passed_over")).iter_rows():
        analysis.warn(
            DEEPER_SENSOR,
            f"sensor {higher} lacks the components, response or rate that this needs, so "
            f"the deeper {sensor} stands for the station; --sensor chooses",
            station_id=station,
        )


def _reasons(dropped: pl.DataFrame) -> str:
    rows = dropped.select("n_records", "dropped_by").iter_rows()
    return ", ".join(f"{count:,} dropped by {reason}" for count, reason in rows)
