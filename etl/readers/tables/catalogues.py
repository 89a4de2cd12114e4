"""Catalogues and picks: tables, QuakeML and ObsPy's other event formats."""

import re
from datetime import datetime
from typing import Any

from sitelake.etl.metadata.events import made_event_id
from sitelake.etl.readers.content import Content, Remark, Row, rows_of
from sitelake.etl.readers.tables.table import COORDINATES, STATION, Layout, UserTable, read_table
from sitelake.etl.readers.waveforms.obspy_formats import as_file, obspy_errors, utc
from sitelake.etl.readers.waveforms.trace import station_name
from sitelake.lake.errors import InputError

_CLOCK = ("year", "month", "day", "hour", "minute", "second")
EVENTS = Layout(
    "a catalogue",
    {
        "event_id": ("evid", "id", "event", "publicid", "eqid"),
        "origin_time": ("datetime", "eventtime", "origin", "time", "otime", "timestamp"),
        "date": ("origindate", "eventdate"),
        **COORDINATES,
        "depth_km": ("depth", "dep", "focaldepthkm", "focaldepth", "深さ"),
        "depth_m": (),
        "magnitude": ("mag", "mw", "mj", "mjma", "ml", "m"),
        "mw": (),
        "mj": ("mjma",),
        "ml": (),
        "year": ("yr",),
        "month": ("mo",),
        "day": (),
        "hour": ("hr",),
        "minute": ("min",),
        "second": ("sec", "seconds"),
    },
    [(*time, "latitude", "longitude") for time in (["origin_time"], ["date"], _CLOCK[:5])],
)
PICKS = Layout(
    "a table of picks",
    {
        "event_id": ("evid", "event"),
        **STATION,
        "sensor": (),
        "phase": ("phasehint", "phasetype", "type"),
        "time": ("picktime", "arrivaltime", "phasetime", "arrival", "datetime"),
        "date": (),
        "p_time": ("ppick", "parrival", "p"),
        "s_time": ("spick", "sarrival", "s"),
    },
    [("station_id", "phase", "time"), ("station_id", "p_time"), ("station_id", "s_time")],
)
_DIRECT_PHASE = re.compile(r"[ie]?([PS])[gnb*1]?", re.IGNORECASE)


def read_event_table(data: bytes) -> Content:
    table = read_table(data, EVENTS)
    depths = table.numbers("depth_km", -10, 800)
    if "depth_km" not in table:
        depths = [x and x / 1000 for x in table.numbers("depth_m", -10_000, 800_000)]
    scales = [table.numbers(name, -5, 10) for name in ("magnitude", "mw", "mj", "ml")]
    rows = rows_of(
        {
            "event_id": table.texts("event_id"),
            "origin_time": table.required("origin_time", _times(table, "origin_time")),
            **table.coordinates(),
            "depth_km": depths,
            "magnitude": [
                next((x for x in row if x is not None), None) for row in zip(*scales, strict=True)
            ],
        }
    )
    return Content("event table", "events", tables={"catalogue": _identified(rows)})


def read_pick_table(data: bytes) -> Content:
    table = read_table(data, PICKS)
    common: dict[str, Any] = {
        "event_id": table.texts("event_id"),
        "station_id": table.station_ids(),
        "sensor": table.texts("sensor"),
    }
    if "phase" in table and "time" in table:
        phases = [_phase(name) for name in table.required("phase", table.texts("phase"))]
        rows = rows_of(common | {"phase": phases, "time": _times(table, "time")})
    else:
        rows = [
            row | {"phase": phase}
            for phase, column in (("P", "p_time"), ("S", "s_time"))
            if column in table
            for row in rows_of(common | {"time": _times(table, column)})
        ]
    rows = [row for row in rows if row["phase"] and row["time"]]
    if not rows:
        raise InputError("none of its rows is a P or an S pick with a time")
    return Content("pick table", "picks", tables={"picks": rows})


def read_obspy_events(data: bytes, format_name: str) -> Content:
    import obspy

    events, picks, problems = [], [], []
    with obspy_errors(format_name), as_file(data) as path:
        for event in obspy.read_events(path, format_name):
            origin = event.preferred_origin() or next(iter(event.origins), None)
            event_id = _short_id(str(event.resource_id))
            if origin is None or origin.time is None:
                problems.append(
                    Remark("rejected", "event", str(event.resource_id), "it has no origin time")
                )
                continue
            magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
            row = {
                "origin_time": utc(origin.time),
                "latitude": origin.latitude,
                "longitude": origin.longitude,
                "depth_km": None if origin.depth is None else origin.depth / 1000,
                "magnitude": magnitude.mag if magnitude else None,
            }
            events.append(row | {"event_id": event_id or made_event_id(row)})
            picks += _obspy_picks(event, origin, events[-1]["event_id"])
    tables = {"catalogue": _identified(events), "picks": picks}
    return Content(format_name, "events", tables=tables, remarks=problems)


def _times(table: UserTable, column: str) -> list[datetime | None]:
    """Times in one column, as a date and a time of day, or in a column for each part."""
    if column not in table and "date" in table:
        return table.times("date")
    if column not in table:
        parts = zip(*(table.texts(name) for name in _CLOCK), strict=True)
        clocks = [f"{y}-{mo}-{d} {h}:{m or '':0>2}:{s or 0:0>2}" for y, mo, d, h, m, s in parts]
        return table.times(column, clocks, _CLOCK)
    texts = [
        f"{date} {time}" if date and time and re.match(r"\d+:", time) else time
        for date, time in zip(table.texts("date"), table.texts(column), strict=True)
    ]
    return table.times(column, texts, ["date"])


def _identified(rows: list[Row]) -> list[Row]:
    """Give each event an identifier, and refuse one that stands for two earthquakes."""
    events: dict[str, Row] = {}
    for row in rows:
        row["event_id"] = row["event_id"] or made_event_id(row)
        if events.setdefault(row["event_id"], row) != row:
            raise InputError(f"event {row['event_id']} is listed twice, with different values")
    return list(events.values())


def _phase(name: str | None) -> str | None:
    """P or S for a direct or head wave; None for a depth phase, a reflection or an amplitude."""
    match = _DIRECT_PHASE.fullmatch(name or "")
    return match[1].upper() if match else None


def _short_id(resource_id: str) -> str | None:
    """The agency's identifier within a URI; None for the random one that ObsPy makes up."""
    if re.search(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", resource_id):
        return None
    named = re.search(r"(?i)ev(?:ent)?id=([^&]+)", resource_id)
    parts = [part for part in re.split("[/=#]", resource_id) if part and part != "event"]
    return named[1] if named else parts[-1]


def _obspy_picks(event: Any, origin: Any, event_id: str) -> list[Row]:
    associated = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals}
    rows = []
    for pick in event.picks:
        if associated and str(pick.resource_id) not in associated:
            continue
        phase = _phase(associated.get(str(pick.resource_id)) or pick.phase_hint)
        where = pick.waveform_id
        if phase and pick.time and where and pick.evaluation_status != "rejected":
            station = station_name(where.network_code or "", where.station_code or "")
            rows.append(
                {
                    "event_id": event_id,
                    "station_id": station,
                    "phase": phase,
                    "time": utc(pick.time),
                }
            )
    return rows
