"""From the names that users type to the lake's identifiers."""

from collections.abc import Iterable

from sitelake.etl.metadata.stations import full_names
from sitelake.lake.errors import InputError, listing, suggestion
from sitelake.lake.snapshot import Snapshot


def station_ids(snapshot: Snapshot, names: Iterable[str]) -> list[str]:
    """A bare code will do wherever it is unambiguous."""
    known = set(snapshot.read("stations")["station_id"])
    full = full_names(known)
    for name in (names := list(names)):
        if name not in full:
            if several := sorted(x for x in known if x.endswith(f".{name}")):
                raise InputError(f"station {name} could be any of {listing(several)}")
            raise InputError(f"the lake has no station {name}; {suggestion(name, full)}")
    return [full[name] for name in names]


def station_column(snapshot: Snapshot, name: str) -> str:
    known = snapshot.scan("stations").collect_schema().names()
    if name not in known:
        raise InputError(f"the station table has no column {name}; {suggestion(name, known)}")
    return name


def event_ids(snapshot: Snapshot, names: Iterable[str]) -> list[str]:
    known = set(snapshot.read("events")["event_id"])
    found = []
    for name in names:
        if not (full := full_event_id(name, known)):
            raise InputError(f"the lake has no event {name}; {suggestion(name, known)}")
        found.append(full)
    return found


def full_event_id(name: str, known: set[str]) -> str | None:
    """An identifier that sitelake made may be given without its hypocentre's suffix."""
    matches = [name] if name in known else sorted(x for x in known if x.startswith(f"{name}-"))
    if len(matches) > 1:
        raise InputError(f"event {name} could be any of {listing(matches)}")
    return matches[0] if matches else None
