"""Where each sensor is: by an override, else a station table, else metadata, else the header."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.geodesy import kilometres
from sitelake.etl.metadata.findings import Findings, doubted, shown
from sitelake.etl.metadata.names import Stations, find_sensor
from sitelake.etl.metadata.sensors import BOTH_NAMES, SENSOR

POSITION = ("latitude", "longitude", "elevation_m", "depth_m", "x_m", "y_m")
SAME_PLACE_KM = 1.0
MOVED_KM, MOVED_LOCALLY_M = 0.25, 1.0
_CLAIMS = {
    "user_": "an override",
    "table_": "the table",
    "epoch_": "the metadata",
    "": "the header",
}


class _Names(NamedTuple):
    station_id: str
    sensor: str
    recorded_station_id: str | None
    recorded_sensor: str


_Match = tuple[dict[str, Any], list[_Names]]
"""A row of a table, and the sensors that it is about."""


def on_the_globe(prefix: str = "") -> pl.Expr:
    """0° N 0° E is what programs write for no position."""
    latitude, longitude = pl.col(f"{prefix}latitude"), pl.col(f"{prefix}longitude")
    return (latitude.abs() <= 90) & (longitude.abs() <= 360) & ((latitude != 0) | (longitude != 0))


def place(prefix: str = "") -> pl.Expr:
    return pl.format("{}, {}", shown(f"{prefix}latitude", 7), shown(f"{prefix}longitude", 7))


def table_values(pieces: pl.DataFrame, entries: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """What the user's tables say of each sensor, their further columns included.

    A renamed station keeps the rows of its recorded name, unless the new one is another site.
    """
    sensors = _sensors(pieces)
    own, as_recorded = (
        list(_matched(entries, _by_station(sensors, by)))
        for by in ("station_id", "recorded_station_id")
    )
    settled = _settled(pieces, sensors, own)
    inherited = [(entry, [x for x in about if x not in settled]) for entry, about in as_recorded]
    _name_the_idle(zip(own, inherited, as_recorded, strict=True), sensors, findings)

    values = _merged(inherited, sensors, findings)
    for names, cells in _merged(own, sensors, findings).items():
        values[names] |= cells
    extra_names = dict.fromkeys(name for entry, _ in own for name in _extra(entry))
    columns = [
        pl.Series(name, [key[i] for key in values], pl.String) for i, name in enumerate(BOTH_NAMES)
    ]
    for name in (*POSITION, *extra_names):
        column = [row.get(name) for row in values.values()]
        textual = any(isinstance(cell, str) for cell in column)
        columns.append(pl.Series(name, column, pl.String if textual else pl.Float64, strict=False))
    return pl.DataFrame(columns)


def _sensors(pieces: pl.DataFrame) -> list[_Names]:
    return [_Names(*row) for row in pieces.select(BOTH_NAMES).unique().iter_rows()]


def _settled(pieces: pl.DataFrame, sensors: list[_Names], own: list[_Match]) -> set[_Names]:
    """The sensors that something places under their present name, or that went between two stations."""
    placed = pl.any_horizontal(pl.col("user_latitude", "user_x_m").is_not_null(), "placed_as_named")
    present, recorded = {x.station_id for x in sensors}, {x.recorded_station_id for x in sensors}
    return set(_sensors(pieces.filter(placed))).union(
        (x for x in sensors if x.station_id in recorded and x.recorded_station_id in present),
        *(about for row, about in own if (row["latitude"], row["x_m"]) != (None, None)),
    )


def _by_station(sensors: Iterable[_Names], by: str = "station_id") -> dict[str, list[_Names]]:
    grouped = defaultdict(list)
    for names in sensors:
        if station_id := getattr(names, by):
            grouped[station_id].append(names)
    return grouped


def _matched(entries: pl.DataFrame, sensors_of: dict[str, list[_Names]]) -> Iterator[_Match]:
    """Each row, the lowest in rank first."""
    stations = Stations(sensors_of)
    for table in entries.sort("rank", "sensor", "station_id", maintain_order=True).partition_by(
        "rank"
    ):
        names = stations.listed(table["station_id"])
        for entry in table.iter_rows(named=True):
            about = sensors_of.get(names.get(entry["station_id"], ""), [])
            yield entry, _of_sensor(entry["sensor"], about) if entry["sensor"] else about


def _of_sensor(name: str, sensors: list[_Names]) -> list[_Names]:
    """By their new names, or else by the recorded ones."""
    for by in ("sensor", "recorded_sensor"):
        if found := find_sensor(name, {getattr(x, by) for x in sensors}):
            return [x for x in sensors if getattr(x, by) == found]
    return []


def _name_the_idle(
    matches: Iterable[tuple[_Match, _Match, _Match]], sensors: list[_Names], findings: Findings
) -> None:
    sensors_of = _by_station(sensors)
    stations, idle = Stations(sensors_of), []
    for (entry, own), (_, heirs), (_, renamed) in matches:
        if own or heirs:
            continue
        name, sensor = entry["station_id"], entry["sensor"]
        if renamed:
            heir = min(x.station_id for x in renamed)
            why = f"its recordings are now those of {heir}, which is a site in its own right"
        elif (
            (station_id := stations.find(name))
            and sensor
            and not _of_sensor(sensor, sensors_of[station_id])
        ):
            name = f"{name} {sensor}"
            why = f"its sensors are {', '.join(sorted({x.sensor for x in sensors_of[station_id]}))}"
        else:
            why = stations.why_not(name)
        idle.append((entry["source_hash"], name, why))
    rows = pl.DataFrame(
        idle, dict.fromkeys(("source_hash", "name", "why"), pl.String), orient="row"
    )
    findings.leave("row", rows, pl.col("name"), pl.col("why"))


def _merged(
    matches: list[_Match], sensors: list[_Names], findings: Findings
) -> dict[_Names, dict[str, Any]]:
    """Cell by cell, a later row prevailing."""
    sensors_of = _by_station(sensors)
    values: dict[_Names, dict[str, Any]] = defaultdict(dict)
    said_by: dict[tuple[_Names, str], str] = {}
    conflicts = []
    for entry, about in matches:
        for names in about:
            held, beside = values[names], [x.sensor for x in sensors_of[names.station_id]]
            for name, new in (_for_sensor(entry, names.sensor, beside) | _extra(entry)).items():
                if new is not None:
                    earlier = said_by.get((names, name), entry["path"])
                    if earlier != entry["path"] and _differ(name, held[name], new):
                        message = f"its {name} is {held[name]} in {earlier} and {new} here, which "
                        conflicts.append(
                            (names.station_id, entry["path"], message + "is used; correct one")
                        )
                    held[name], said_by[names, name] = new, entry["path"]
    schema = dict.fromkeys(("station_id", "path", "text"), pl.String)
    findings.warn(
        warnings.TABLE_CONFLICT, pl.DataFrame(conflicts, schema, orient="row"), pl.col("text")
    )
    return values


def _extra(entry: dict[str, Any]) -> dict[str, Any]:
    extra = json.loads(entry["extra"] or "{}")
    return {name: x for name, x in extra.items() if name not in (*BOTH_NAMES, *POSITION)}


def _differ(name: str, old: Any, new: Any) -> bool:
    if name in POSITION:  # Tables round positions in their own ways.
        return bool(abs(old - new) > (0.002 if name in POSITION[:2] else 1))
    return bool(old != new)


def _for_sensor(entry: dict[str, Any], sensor: str, sensors: list[str]) -> dict[str, Any]:
    """A row for a whole KiK-net station gives the ground's elevation and the borehole's depth."""
    given = {name: entry[name] for name in POSITION}
    if entry["sensor"] is None and sensor == "borehole":
        known = None not in (given["elevation_m"], given["depth_m"])
        given["elevation_m"] = given["elevation_m"] - given["depth_m"] if known else None
    elif entry["sensor"] is None and (sensor == "surface" or "borehole" in sensors):
        given["depth_m"] = None
    return given


def with_positions(pieces: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    # A KiK-net header gives each sensor's elevation, so the depth is their difference.
    surface = pl.col("elevation_m").filter(pl.col("sensor") == "surface").max()
    depth = pl.when(pl.col("sensor") == "borehole").then(
        (surface.over("station_id", "event_origin_time") - pl.col("elevation_m")).round(3)
    )
    pieces = pieces.with_columns(depth_m=pl.coalesce("depth_m", depth)).join(
        values.select(*BOTH_NAMES, pl.col(POSITION).name.prefix("table_")),
        on=BOTH_NAMES,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )

    def decided(name: str) -> pl.Expr:
        claims = [prefix for prefix in _CLAIMS if prefix + name in pieces.columns]
        if name not in POSITION[:2]:
            return pl.coalesce(prefix + name for prefix in claims)
        return pl.coalesce(pl.when(on_the_globe(x).fill_null(True)).then(x + name) for x in claims)

    pieces = pieces.with_columns(decided(name).alias(f"final_{name}") for name in POSITION)
    for prefix, who in list(_CLAIMS.items())[1:]:
        impossible = ~on_the_globe(prefix) & pl.col("final_x_m").is_null()
        pieces = doubted(
            pieces,
            warnings.IMPLAUSIBLE_POSITION,
            impossible & (pl.col("final_latitude").is_null() | (prefix == "table_")),
            pl.format(
                f"{who} puts the station at {{}}, which is not used; give its position in a table",
                place(prefix),
            ),
        )
        pieces = pieces.with_columns(apart=kilometres(pieces, "final_", prefix))
        pieces = doubted(
            pieces,
            warnings.POSITION_CONFLICT,
            (pl.col("apart") > SAME_PLACE_KM)
            & on_the_globe(prefix)
            & pl.col("user_latitude").is_null(),
            pl.format(
                f"{who} puts the station at {{}}, {{}} km from {{}}, which outranks it and is used; "
                "correct one, or settle it with an override",
                place(prefix),
                shown(pl.col("apart").round(1), 6),
                place("final_"),
            ),
        )
    finals = {f"final_{name}": name for name in POSITION}
    return pieces.drop("apart", *POSITION, strict=False).rename(finals)


def with_moves_doubted(records: pl.DataFrame) -> pl.DataFrame:
    """Analyses take a station for one site."""
    places = pl.col("latitude", "longitude", "x_m", "y_m")
    rows = records.with_columns(
        places.sort_by("cut_start", "record_id")
        .drop_nulls()
        .first()
        .over(SENSOR)
        .name.prefix("first_")
    )
    metres = sum((pl.col(x) - pl.col(f"first_{x}")) ** 2 for x in ("x_m", "y_m")) ** 0.5
    rows = rows.with_columns(km=kilometres(rows, "first_", "")).with_columns(
        km=pl.col("km").max().over(SENSOR), metres=metres.max().over(SENSOR)
    )
    far = pl.when(pl.col("km") > MOVED_KM).then(shown(pl.col("km").round(1), 6) + " km")
    message = pl.format(
        "the station has moved: its positions are {} apart, and analyses take them for one site; "
        "give each period a station of its own, with an override's since, until and station",
        far.otherwise(shown("metres", 3) + " m"),
    )
    moved = (pl.col("km") > MOVED_KM) | (pl.col("metres") > MOVED_LOCALLY_M)
    return doubted(rows, warnings.STATION_MOVED, moved, message).drop("^first_.*$", "km", "metres")


def station_rows(pieces: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Table `stations`. A sensor that has moved is listed where it last recorded."""
    return (
        pieces.sort("start_time", "channel", "waveform_id")
        .select(*BOTH_NAMES, *POSITION)
        .unique(keep="last", maintain_order=True)
        .join(
            values.drop(POSITION),
            on=BOTH_NAMES,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        .drop(BOTH_NAMES[2:])
        .group_by(SENSOR)
        .agg(pl.all().drop_nulls().last())
    )
