"""Where each sensor is and how it responds: tables override StationXML, which overrides headers."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import polars as pl

SENSOR = ("station_id", "sensor")
POSITION = ("latitude", "longitude", "elevation_m", "depth_m")
_ENTRY_COLUMNS = (*POSITION, "x_m", "y_m")


def full_names(station_ids: Iterable[str]) -> dict[str, str]:
    """Each station's identifier, by itself and by its bare code where that is unambiguous."""
    ids = set(station_ids)
    by_code = defaultdict(list)
    for station_id in ids:
        by_code[station_id.rpartition(".")[2]].append(station_id)
    unique = {code: found[0] for code, found in by_code.items() if len(found) == 1}
    return unique | {station_id: station_id for station_id in ids}


def with_responses(waveforms: pl.DataFrame, responses: pl.DataFrame) -> pl.DataFrame:
    """Add each stretch's `response_id`, and the position and direction of its epoch."""
    described = (*POSITION, "azimuth_deg", "dip_deg")
    time = pl.col("time")
    epochs = (
        waveforms.select("waveform_id", *SENSOR, "channel", time="start_time")
        .join(responses, on=[*SENSOR, "channel"])
        .filter(
            (pl.col("start_time") <= time).fill_null(True),
            (time < pl.col("end_time")).fill_null(True),
        )
        .with_columns(response_id=pl.when(pl.col("unit").is_not_null()).then("response_id"))
        .sort("rank", "start_time", "response_id")
        .group_by("waveform_id")
        .agg(pl.col("response_id", *described).drop_nulls().last())
    )
    joined = waveforms.join(epochs, on="waveform_id", how="left", suffix="_given")
    # A file that states physical units has been corrected already.
    uncorrected = pl.when("unit_given").then("response_id")
    return _overridden(joined, described).with_columns(response_id=uncorrected)


def with_borehole_depths(waveforms: pl.DataFrame) -> pl.DataFrame:
    """A KiK-net header gives each sensor's elevation, so the depth is their difference."""
    surface = pl.col("elevation_m").filter(pl.col("sensor") == "surface").max()
    depth = pl.when(pl.col("sensor") == "borehole").then(
        (surface.over("station_id", "event_origin_time") - pl.col("elevation_m")).round(3)
    )
    return waveforms.with_columns(depth_m=pl.coalesce("depth_m", depth))


def table_values(sensors: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """What the user's tables say of each sensor, their further columns included."""
    sensors_of = defaultdict(list)
    for station_id, sensor in sensors.select(SENSOR).unique().iter_rows():
        sensors_of[station_id].append(sensor)
    names = full_names(sensors_of)
    values: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    extra_names: dict[str, None] = {}
    for entry in entries.sort("rank", "sensor").iter_rows(named=True):
        station_id = names.get(entry["station_id"], "")
        extra = json.loads(entry["extra"] or "{}")
        extra = {name: x for name, x in extra.items() if name not in (*SENSOR, *_ENTRY_COLUMNS)}
        extra_names |= dict.fromkeys(extra)
        for sensor in sensors_of.get(station_id, ()):
            if entry["sensor"] in (None, sensor):
                given = _for_sensor(entry, sensor, sensors_of[station_id]) | extra
                values[station_id, sensor] |= {k: x for k, x in given.items() if x is not None}
    columns = [
        pl.Series(name, [key[i] for key in values], pl.String) for i, name in enumerate(SENSOR)
    ]
    for name in (*_ENTRY_COLUMNS, *extra_names):
        cells = [row.get(name) for row in values.values()]
        textual = any(isinstance(cell, str) for cell in cells)
        columns.append(pl.Series(name, cells, pl.String if textual else pl.Float64, strict=False))
    return pl.DataFrame(columns)


def with_table_values(waveforms: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    given = values.select(*SENSOR, *POSITION)
    return _overridden(waveforms.join(given, on=SENSOR, how="left", suffix="_given"), POSITION)


def station_rows(waveforms: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Table `stations`. A sensor that has moved is listed where it last recorded."""
    return (
        waveforms.sort("start_time", "channel", "waveform_id")
        .group_by(SENSOR)
        .agg(pl.col(POSITION).drop_nulls().last())
        .join(values.drop(POSITION), on=SENSOR, how="left")
    )


def _for_sensor(entry: dict[str, Any], sensor: str, sensors: list[str]) -> dict[str, Any]:
    """A row for a whole KiK-net station gives the ground's elevation and the borehole's depth."""
    given = {name: entry[name] for name in _ENTRY_COLUMNS}
    if entry["sensor"] is None and sensor == "borehole":
        known = None not in (given["elevation_m"], given["depth_m"])
        given["elevation_m"] = given["elevation_m"] - given["depth_m"] if known else None
    elif entry["sensor"] is None and (sensor == "surface" or "borehole" in sensors):
        given["depth_m"] = None
    return given


def _overridden(joined: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
    columns = list(columns)
    return joined.with_columns(
        pl.coalesce(f"{name}_given", name).alias(name) for name in columns
    ).drop(f"{name}_given" for name in columns)
