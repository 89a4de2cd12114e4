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
from sitelake.etl.metadata.scopes import with_scopes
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
_SCOPE = (*BOTH_NAMES, "lapsed", "foreign")
"""Pieces that agree in these have the same values from the tables."""
_SCOPE_ID = "table scope"  # No column of a user's has a space in its name.


def on_the_globe(prefix: str = "") -> pl.Expr:
    """0° N 0° E is what programs write for no position."""
    latitude, longitude = pl.col(f"{prefix}latitude"), pl.col(f"{prefix}longitude")
    return (latitude.abs() <= 90) & (longitude.abs() <= 360) & ((latitude != 0) | (longitude != 0))


def place(prefix: str = "") -> pl.Expr:
    return pl.format("{}, {}", shown(f"{prefix}latitude", 7), shown(f"{prefix}longitude", 7))


def with_table_values(
    pieces: pl.DataFrame, entries: pl.DataFrame, sources: pl.DataFrame, findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The pieces with their scope, and what the user's tables say in each, further columns too.

    A renamed station keeps the rows of its recorded name, unless the new one is another site.
    """
    sensors, entries = _sensors(pieces), entries.with_row_index("entry")
    own, as_recorded = (
        list(_matched(entries, _by_station(sensors, by)))
        for by in ("station_id", "recorded_station_id")
    )
    settled = _settled(pieces, sensors, own)
    inherited = [(entry, [x for x in about if x not in settled]) for entry, about in as_recorded]
    _name_the_idle(zip(own, inherited, as_recorded, strict=True), sensors, findings)

    pieces = with_scopes(pieces, _rows_by_sensor(entries, own + inherited), sources)
    scopes = pieces.select(_SCOPE).unique().with_row_index(_SCOPE_ID)
    values = _merged(inherited, scopes, findings)
    for scope, cells in _merged(own, scopes, findings).items():
        values[scope] |= cells
    extra_names = dict.fromkeys(name for entry, _ in own for name in _extra(entry))
    columns = [pl.Series(_SCOPE_ID, list(values), pl.UInt32)]
    for name in (*POSITION, *extra_names):
        column = [row.get(name) for row in values.values()]
        textual = any(isinstance(cell, str) for cell in column)
        columns.append(pl.Series(name, column, pl.String if textual else pl.Float64, strict=False))
    pieces = pieces.join(scopes, on=_SCOPE, nulls_equal=True, maintain_order="left")
    return pieces.drop("lapsed", "foreign"), pl.DataFrame(columns)


def _rows_by_sensor(entries: pl.DataFrame, matches: list[_Match]) -> pl.DataFrame:
    about = [(entry["entry"], *names) for entry, sensors in matches for names in sensors]
    schema = {"entry": pl.UInt32} | dict.fromkeys(BOTH_NAMES, pl.String)
    places = pl.any_horizontal(on_the_globe().fill_null(False), pl.col("x_m").is_not_null())
    return pl.DataFrame(about, schema, orient="row").join(
        entries.select("entry", "source_hash", "since", "until", places=places), on="entry"
    )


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
    """Each row, the lowest in rank first; of two periods that overlap, the wider."""
    stations = Stations(sensors_of)
    order = ("rank", "sensor", "since", -pl.col("until"), "station_id")
    for table in entries.sort(order, maintain_order=True).partition_by("rank"):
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
            why = f"its sensors are {', '.join(sorted({x.sensor for x in sensors_of[station_id]}))}"
        else:
            why = stations.why_not(name)
        idle.append((entry["source_hash"], f"{name} {sensor or ''}".strip(), why))
    rows = pl.DataFrame(
        idle, dict.fromkeys(("source_hash", "name", "why"), pl.String), orient="row"
    )
    findings.leave("row", rows, pl.col("name"), pl.col("why"))


def _merged(
    matches: list[_Match], scopes: pl.DataFrame, findings: Findings
) -> dict[int, dict[str, Any]]:
    """By scope and cell by cell, a later row prevailing."""
    sensors_of, scopes_of = _by_station(_sensors(scopes)), defaultdict(list)
    for scope, *key, lapsed, foreign in scopes.iter_rows():
        scopes_of[_Names(*key)].append((scope, lapsed, foreign))
    values: dict[int, dict[str, Any]] = defaultdict(dict)
    said_by: dict[tuple[int, str], str] = {}
    conflicts = []
    for entry, about in matches:
        for names, (scope, lapsed, foreign) in ((x, y) for x in about for y in scopes_of[x]):
            if entry["entry"] in lapsed:
                continue
            held, beside = values[scope], [x.sensor for x in sensors_of[names.station_id]]
            position = {} if entry["entry"] in foreign else _for_sensor(entry, names.sensor, beside)
            for name, new in (position | _extra(entry)).items():
                if new is not None:
                    earlier = said_by.get((scope, name), entry["path"])
                    if earlier != entry["path"] and _differ(name, held[name], new):
                        message = f"its {name} is {held[name]} in {earlier} and {new} here, which "
                        message += "is used; correct one"
                        if name in POSITION:
                            message += ", or give each its since and until if the station moved"
                        conflicts.append((names.station_id, entry["path"], message))
                    held[name], said_by[scope, name] = new, entry["path"]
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
        values.select(_SCOPE_ID, pl.col(POSITION).name.prefix("table_")),
        on=_SCOPE_ID,
        how="left",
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


def moved_sensors(records: pl.LazyFrame) -> pl.DataFrame:
    """Each with a `message`. Analyses take a station for one site, but for `array`."""
    places = pl.col("latitude", "longitude", "x_m", "y_m")
    rows = (
        records.select(*SENSOR, "start_time", pl.col("sensor_position").struct.unnest())
        .group_by(*SENSOR, places)
        .agg(pl.col("start_time").min())
        .collect(engine="streaming")
        .sort("start_time", places)
        .with_columns(places.drop_nulls().first().over(SENSOR).name.prefix("first_"))
    )
    metres = sum((pl.col(x) - pl.col(f"first_{x}")) ** 2 for x in ("x_m", "y_m")) ** 0.5
    rows = rows.with_columns(km=kilometres(rows, "first_", "")).with_columns(
        km=pl.col("km").max().over(SENSOR), metres=metres.max().over(SENSOR)
    )
    far = pl.when(pl.col("km") > MOVED_KM).then(shown(pl.col("km").round(1), 6) + " km")
    message = pl.format(
        "the station has moved: its positions are {} apart, and all analyses but `array` take them "
        "for one site; for those, give each period a station of its own, with an override's since, "
        "until and station",
        far.otherwise(shown("metres", 3) + " m"),
    )
    moved = (pl.col("km") > MOVED_KM) | (pl.col("metres") > MOVED_LOCALLY_M)
    return rows.filter(moved).select(*SENSOR, message=message).unique()


def station_rows(pieces: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Table `stations`."""
    return latest_of(
        pieces.sort("start_time", "channel", "waveform_id")
        .select(_SCOPE_ID, *SENSOR, *POSITION)
        .unique(keep="last", maintain_order=True)
        .join(values.drop(POSITION), on=_SCOPE_ID, how="left", maintain_order="left")
        .drop(_SCOPE_ID)
    )


def latest_of(*stations: pl.DataFrame) -> pl.DataFrame:
    """From rows in order of time. A sensor that has moved is listed where it last recorded."""
    rows = pl.concat(stations, how="diagonal_relaxed")
    return rows.group_by(SENSOR).agg(pl.all().drop_nulls().last())
