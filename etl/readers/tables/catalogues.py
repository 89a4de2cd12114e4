"""Tables of events and of picks."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median

from sitelake.etl.metadata.events import made_event_id
from sitelake.etl.readers.content import Content, Row, rows_of
from sitelake.etl.readers.seismicity import direct_phase, is_withdrawn, not_direct
from sitelake.etl.readers.tables.clocks import TIMEZONE, read_times
from sitelake.etl.readers.tables.headings import CLOCK, JMA_DATE, JMA_TIME, key
from sitelake.etl.readers.tables.table import COORDINATES, STATION, Layout, UserTable, read_table
from sitelake.etl.readers.tables.values import within
from sitelake.lake.errors import InputError

_SCALES = (
    "mw",
    "mj",
    "mjma",
    "ml",
    "m",
    "mww",
    "mwc",
    "mwr",
    "mlv",
    "ms",
    "mb",
    "mblg",
    "md",
    "mc",
)
_SCALE_IN_CELL = re.compile(r"(?i)^M[a-z]{0,3}\s*=?\s*|\s*\(?M[a-z]{0,3}\)?$")
_DEPTH_NAMES = ("focal", "hypocentral", "hypocentre", "hypocenter", "event", "source")
_DEEPEST_KM, _DEEP_KM = 800, 70
_STATUS = re.compile("(event|ev|e|pick|origin|evaluation|review)?(type|status)")
EVENTS = Layout(
    "a catalogue",
    {
        "event_id": ("evid", "id", "event", "publicid", "eqid"),
        "origin_time": ("datetime", "eventtime", "origin", "time", "otime", "timestamp", JMA_TIME),
        "date": ("origindate", "eventdate", JMA_DATE),
        **TIMEZONE,
        **COORDINATES,
        "depth_km": (
            "depth",
            "dep",
            "focaldepthkm",
            *(f"{x}depth" for x in _DEPTH_NAMES),
            "深さ",
            "震源の深さ",
        ),
        "magnitude": ("mag", "マグニチュード"),
        **{x: (f"magnitude{x}", f"mag{x}", f"{x}magnitude") for x in _SCALES},
        "year": ("yr",),
        "month": ("mo",),
        "day": (),
        "hour": ("hr",),
        "minute": ("min",),
        "second": ("sec", "seconds", "secs"),
        "millisecond": ("msec", "milliseconds"),
    },
    [(*time, "latitude", "longitude") for time in (["origin_time"], ["date"], CLOCK[:5])],
)
PICKS = Layout(
    "a table of picks",
    {
        "event_id": ("evid", "event"),
        **STATION,
        "station_id": (*STATION["station_id"], "seedid", "nslc"),
        "sensor": (),
        "phase": ("phasehint", "phasetype", "type"),
        "time": ("picktime", "arrivaltime", "phasetime", "arrival", "datetime"),
        "date": (),
        **TIMEZONE,
        "p_time": ("ppick", "parrival", "p"),
        "s_time": ("spick", "sarrival", "s"),
    },
    [("station_id", "phase", "time"), ("station_id", "p_time"), ("station_id", "s_time")],
)


def read_event_table(data: bytes) -> Content:
    return events_of(_with_milliseconds(read_table(data, EVENTS, "event")), "event table")


def events_of(table: UserTable, format_name: str) -> Content:
    _leave_out_withdrawn(table)
    _check_depths(table)
    columns: dict[str, Sequence[object]] = {
        "origin_time": table.required("origin_time", read_times(table, "origin_time")),
        **table.coordinates(),
        "depth_km": table.numbers("depth_km", -10, _DEEPEST_KM, optional=True),
        "magnitude": _magnitudes(table),
    }
    ids = [
        given or (row["origin_time"] and made_event_id(row))
        for given, row in zip(table.texts("event_id"), rows_of(columns), strict=True)
    ]
    rows = table.kept({"event_id": ids, **columns}, lambda row: f"event {row['event_id']}")
    return Content(format_name, "events", tables={"catalogue": rows}, remarks=table.remarks())


def read_pick_table(data: bytes) -> Content:
    return picks_of(read_table(data, PICKS, "pick"), "pick table")


def picks_of(table: UserTable, format_name: str) -> Content:
    _leave_out_withdrawn(table)
    rows = _pick_a_row(table) if "phase" in table and "time" in table else _station_a_row(table)
    return Content(format_name, "picks", tables={"picks": rows}, remarks=table.remarks())


def _pick_a_row(table: UserTable) -> list[Row]:
    names = table.required("phase", table.texts("phase"))
    for (line, _), name in zip(table.rows, names, strict=True):
        if not direct_phase(name):
            table.leave_out(line, "unused", not_direct(name))
    owners, times = _owners(table), read_times(table, "time")
    for (line, _), time in zip(table.rows, times, strict=True):
        if not time:
            table.leave_out(line, "unused", "it has no time")
    return table.kept(owners | {"phase": [direct_phase(x) for x in names], "time": times})


def _station_a_row(table: UserTable) -> list[Row]:
    """A row holds a P and an S, and a bad one does not cost the other."""
    assert table.ledger
    owners = _owners(table)
    times = {
        phase: read_times(table, column, optional=True)
        for phase, column in (("P", "p_time"), ("S", "s_time"))
        if column in table
    }
    for (line, _), *picks in zip(table.rows, *times.values(), strict=True):
        bad = table.ledger.asides[line]
        bad[:] = [replace(remark, kind="pick") for remark in bad]
        if not any(picks):
            reason = "; ".join(remark.reason for remark in bad) or "it has no time"
            table.leave_out(line, "rejected" if bad else "unused", reason)
    rows = table.kept({**owners, **times})
    return [
        {name: row[name] for name in owners} | {"phase": phase, "time": row[phase]}
        for phase in times
        for row in rows
        if row[phase]
    ]


def _owners(table: UserTable) -> dict[str, Sequence[object]]:
    return {
        "event_id": table.texts("event_id"),
        "station_id": table.station_ids(),
        "sensor": table.texts("sensor"),
    }


def _leave_out_withdrawn(table: UserTable) -> None:
    for place, name in enumerate(table.header):
        if _STATUS.fullmatch(key(name)):
            for (line, _), status in zip(table.rows, table.cells(place), strict=True):
                if is_withdrawn(status):
                    table.used.add(place)
                    table.leave_out(line, "unused", f"its {name} is '{status}'")


def _with_milliseconds(table: UserTable) -> UserTable:
    """Right after whole seconds, `ms` over whole numbers is not a surface-wave magnitude."""
    places = dict(table.places)
    if (
        "second" not in table
        or "ms" not in table
        or places["ms"].place != places["second"].place + 1
    ):
        return table
    if all(
        re.fullmatch(r"\d*", x)
        for name in ("second", "ms")
        for x in table.cells(places[name].place)
    ):
        places["millisecond"] = places.pop("ms")
    return replace(table, places=places)


def _check_depths(table: UserTable) -> None:
    """Among depths in metres, those under 800 would pass for kilometres."""
    depths = []
    for (line, _), text in zip(table.rows, table.texts("depth_km"), strict=True):
        with suppress(ValueError):
            if text and (depth := table.measure("depth_km", text)) > 0:
                depths.append((depth, line, text))
    too_deep = [x for x in depths if x[0] > _DEEPEST_KM]
    others = [depth for depth, _, _ in depths if depth <= _DEEPEST_KM]
    if too_deep and (len(too_deep) >= len(others) or median(others) > _DEEP_KM):
        _, line, text = too_deep[0]
        raise InputError(
            f"line {line}: depth_km '{text}' is outside -10 to {_DEEPEST_KM}, and the column "
            "looks like metres; if it is, name it depth_m"
        )


def _magnitudes(table: UserTable) -> list[float | None]:
    """Each row's first, in our order of scales. A column that gives none stays unused."""

    def parse(text: str) -> float:
        return within(table.number(_SCALE_IN_CELL.sub("", text)), -5, 10)

    found: list[float | None] = [None] * len(table.rows)
    for rank, column in enumerate(x for x in ("magnitude", *_SCALES) if x in table):
        cells = table.cells(table.places[column].place)
        wanted = [cell if x is None else None for cell, x in zip(cells, found, strict=True)]
        if rank == 0 or any(wanted):
            table.used.add(table.places[column].place)
            more = table.parsed(column, parse, wanted, optional=True)
            found = [new if x is None else x for x, new in zip(found, more, strict=True)]
    return found
