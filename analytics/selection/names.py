"""From the names that users type to the lake's identifiers."""

from collections.abc import Iterable

from sitelake.analytics.options import split_names
from sitelake.etl.metadata.names import Stations
from sitelake.lake.errors import InputError, listing, suggestion
from sitelake.lake.snapshot import Snapshot


def listed(snapshot: Snapshot, lists: Iterable[str] | None, *kinds: str) -> list[str]:
    """The names in comma-separated lists. Each kind is station_id, sensor or event_id."""
    known: set[str] = set()
    for kind in kinds if lists else ():
        names = snapshot.read("events" if kind == "event_id" else "stations")[kind]
        known.update(names, (x.rpartition(".")[2] for x in names if kind == "station_id"))
    return split_names(lists, known)


def station_ids(snapshot: Snapshot, names: Iterable[str]) -> list[str]:
    """A bare code, or another spelling, will do wherever it is unambiguous."""
    known = set(snapshot.read("stations")["station_id"])
    if known.issuperset(names := list(names)):
        return names
    stations, found = Stations(known), []
    for name in names:
        _, fits = stations.candidates(name)
        if len(fits) > 1:
            raise InputError(f"station {name} could be any of {listing(fits)}")
        if not fits:
            spellings = known | {x.rpartition(".")[2] for x in known}
            raise InputError(f"the lake has no station {name}; {suggestion(name, spellings)}")
        found += fits
    return found


def sensor_choice(snapshot: Snapshot, choice: str) -> tuple[str | None, str]:
    """The station, if any, and the sensor of `[STA=]SENSOR`. Either name may hold `=` too."""
    stations, parts = snapshot.read("stations"), choice.split("=")
    readings = [("=".join(parts[:i]), "=".join(parts[i:])) for i in range(len(parts))]
    for name, sensor in readings:
        try:
            station = station_ids(snapshot, [name])[0] if name else None
        except InputError:
            if (name, sensor) == readings[-1]:
                raise
            continue
        known = set((stations.filter(station_id=station) if station else stations)["sensor"])
        if sensor in known:
            return station, sensor
    raise InputError(f"there is no sensor {choice}; {suggestion(sensor, known)}")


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
