"""QuakeML and ObsPy's other event formats, with their picks."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from xml.dom import minidom

from sitelake.etl.metadata.events import made_event_id
from sitelake.etl.readers.content import Content, Remark, Row
from sitelake.etl.readers.ledger import Ledger
from sitelake.etl.readers.seismicity import direct_phase, is_withdrawn, not_direct
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.obspy_formats import as_file, obspy_errors, utc
from sitelake.etl.readers.waveforms.trace import station_name
from sitelake.lake.errors import InputError

_LOSS = re.compile(
    "(?i)ignor|skip|discard|unable to|could not (?!be converted)|not be (ful|read|pars)"
)
"""A word that is not in one of QuakeML's lists, such as a depth's type, costs nothing that we use."""
_ABOUT_CODE = re.compile("Deprecat|Future|Resource|Import|Syntax")


@dataclass
class _Entry:
    """An event of the file. If ObsPy could not read it, there is a `fault` and no `event`."""

    public_id: str
    type: str | None
    event: Any = None
    fault: str = ""
    lost_picks: Sequence[str] = ()
    warned: list[str] = field(default_factory=list)


def read_obspy_events(data: bytes, format_name: str) -> Content:
    warned: list[str] = []
    with obspy_errors(format_name), _recording(warned):
        entries = list(_quakeml(data) if format_name == "QUAKEML" else _other(data, format_name))
    events = Ledger("event", {n: x.public_id or f"event {n + 1}" for n, x in enumerate(entries)})
    origins = {n: _origin(entry, n, events) for n, entry in enumerate(entries)}
    rows = {n: _row(entries[n], origin, n, events) for n, origin in origins.items() if origin}
    _identify(rows, entries)
    kept = events.keep(rows, lambda row: f"event {row['event_id']}")
    kept_ids = {row["event_id"] for row in kept.values()}

    picks = Ledger("pick")
    pick_rows: dict[int, Row] = {}
    for n, entry in enumerate(entries):
        event_id = rows[n]["event_id"] if n in rows and rows[n]["event_id"] in kept_ids else None
        pick_rows |= _picks(entry, origins[n], event_id, events.names[n], picks)
    tables = {"catalogue": [*kept.values()], "picks": [*picks.keep(pick_rows).values()]}
    remarks = [*_warnings(warned, format_name), *events.remarks(), *picks.remarks()]
    return Content(format_name, "events", tables=tables, remarks=remarks)


@contextmanager
def _recording(messages: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    messages += [
        " ".join(str(x.message).split())
        for x in caught or ()
        if not _ABOUT_CODE.search(x.category.__name__)
    ]


def _warnings(messages: Sequence[str], name: str) -> list[Remark]:
    return [
        Remark("rejected" if _LOSS.search(x) else "unused", "part", name, f"ObsPy: {x[:300]}")
        for x in dict.fromkeys(messages)
    ]


def _other(data: bytes, format_name: str) -> Iterator[_Entry]:
    import obspy

    with as_file(data) as path:
        for event in obspy.read_events(path, format_name):
            yield _Entry(str(event.resource_id), event.event_type, event)


def _quakeml(data: bytes) -> Iterator[_Entry]:
    """Event by event: ObsPy stops at the first bad one, and drops any of a type it does not know."""
    from obspy.io.quakeml.core import Unpickler

    try:
        document = minidom.parseString(data)
    except ValueError:  # expat takes no multi-byte code page
        document = minidom.parseString(decode(data))
    catalogues = _children(document.documentElement, "eventParameters")
    elements = [x.removeChild(event) for x in catalogues for event in _children(x, "event")]
    if not catalogues:
        raise InputError("the QuakeML has no eventParameters")
    for element in elements:
        types = [element.removeChild(x) for x in _children(element, "type")]
        kind = "".join(x.nodeValue or "" for tag in types for x in tag.childNodes).strip()
        entry = _Entry(element.getAttribute("publicID"), kind)
        catalogues[0].appendChild(element)
        try:
            with _recording(entry.warned):
                (entry.event,) = Unpickler().loads(document.toxml("utf-8"))
        except Exception as error:  # ObsPy raises bare exceptions.
            entry.fault = f"it cannot be read: {error}"
            entry.lost_picks = [x.getAttribute("publicID") for x in _children(element, "pick")]
        catalogues[0].removeChild(element)
        yield entry


def _children(parent: Any, tag: str) -> list[Any]:
    """QuakeML's own elements of this name, and not those that an agency has added."""
    found = [x for x in parent.childNodes if x.localName == tag]
    if tag == "eventParameters":
        return found
    return [x for x in found if x.namespaceURI == parent.namespaceURI]


def _origin(entry: _Entry, n: int, events: Ledger) -> Any:
    """The origin to use; None if the event is left out."""
    if is_withdrawn(entry.type):
        events.leave_out(n, "unused", f"its type is '{entry.type}'")
    elif entry.fault:
        events.leave_out(n, "rejected", entry.fault)
    else:
        origins = entry.event.origins
        origin = _choose("origin", origins, entry.event.preferred_origin_id, n, events)
        if origins and origin is None:
            events.leave_out(n, "unused", "its origin is marked as rejected")
        elif origin is None or origin.time is None:
            events.leave_out(n, "rejected", "; ".join(["it has no origin time", *entry.warned]))
        elif abs(origin.latitude or 0) > 90 or abs(origin.longitude or 0) > 360:
            place = f"{origin.latitude}, {origin.longitude}"
            events.leave_out(n, "rejected", f"its epicentre {place} is not on the globe")
        else:
            events.asides[n] += _warnings(entry.warned, events.names[n])
            return origin
    return None


def _choose(what: str, options: Sequence[Any], preferred: Any, n: int, events: Ledger) -> Any:
    """The preferred origin or magnitude, else the first, of those that are not rejected."""
    sound = []
    for option in options:
        if is_withdrawn(option.evaluation_status):
            name = f"{events.names[n]}, {what} {option.resource_id}"
            events.asides[n].append(Remark("unused", "part", name, "it is marked as rejected"))
        else:
            sound.append(option)
    for option in sound:
        if preferred and str(option.resource_id) == str(preferred):
            return option
    values = {
        str([x.get(y) for y in ("time", "latitude", "longitude", "depth", "mag")]) for x in sound
    }
    overruled = any(str(x.resource_id) == str(preferred) for x in options if preferred)
    if len(values) > 1 or (sound and overruled):
        reason = f"no usable {what} is marked as preferred, so the first is used"
        events.asides[n].append(Remark("doubted", "event", events.names[n], reason))
    return next(iter(sound), None)


def _row(entry: _Entry, origin: Any, n: int, events: Ledger) -> Row:
    event = entry.event
    magnitude = _choose("magnitude", event.magnitudes, event.preferred_magnitude_id, n, events)
    return {
        "origin_time": utc(origin.time),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": None if origin.depth is None else origin.depth / 1000,
        "magnitude": magnitude.mag if magnitude else None,
    }


def _identify(rows: dict[int, Row], entries: Sequence[_Entry]) -> None:
    """Give each row the agency's short identifier, or a made one if that would stand for two."""
    sharing = defaultdict(list)
    for n in rows:
        sharing[_short_id(entries[n].public_id)].append(n)
    for short, numbers in sharing.items():
        several = len({entries[n].public_id for n in numbers}) > 1
        collide = several and any(rows[n] != rows[numbers[0]] for n in numbers)
        for n in numbers:
            rows[n]["event_id"] = short if short and not collide else made_event_id(rows[n])


def _short_id(resource_id: str) -> str | None:
    """The agency's identifier within a URI; None for the random one that ObsPy makes up."""
    if re.search(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", resource_id):
        return None
    named = re.search(r"(?i)ev(?:ent)?id=([^&]+)", resource_id)
    parts = [part for part in re.split("[/=#]", resource_id) if part and part != "event"]
    return named[1] if named else next(reversed(parts), None)


def _picks(
    entry: _Entry, origin: Any, event_id: str | None, event_name: str, picks: Ledger
) -> dict[int, Row]:
    """The event's usable picks, by their numbers in the ledger, where the others are named."""

    def enter(name: str) -> int:
        number = len(picks.names)
        picks.names[number] = f"{name} of {event_id or event_name}"
        if not event_id:
            picks.leave_out(number, "unused", "its event is left out")
        return number

    for name in entry.lost_picks:
        enter(name)
    associated = {str(x.pick_id): x.phase for x in origin.arrivals} if origin else {}
    rows = {}
    for place, pick in enumerate(entry.event.picks if entry.event is not None else (), 1):
        where = pick.waveform_id
        station = station_name(where.network_code or "", where.station_code or "") if where else ""
        phase = associated.get(str(pick.resource_id)) or pick.phase_hint
        number = enter(f"pick {place} ({' '.join(filter(None, (station, phase)))})")
        if is_withdrawn(pick.evaluation_status):
            picks.leave_out(number, "unused", "it is marked as rejected")
        elif associated and str(pick.resource_id) not in associated:
            picks.leave_out(number, "unused", "the origin that is used has no arrival for it")
        elif not direct_phase(phase):
            picks.leave_out(number, "unused", not_direct(phase))
        elif pick.time is None or not station:
            picks.leave_out(number, "rejected", f"it has no {'time' if station else 'station'}")
        else:
            rows[number] = {
                "event_id": event_id,
                "station_id": station,
                "phase": direct_phase(phase),
                "time": utc(pick.time),
            }
    return rows
