"""Stations and sensors, as people write them."""

import re
from collections import defaultdict
from collections.abc import Iterable

_SEPARATOR = re.compile(r"[._:\s/-]")
_CHANNEL = re.compile(r"[A-Z?*]{0,2}[A-Z\d?*]?", re.IGNORECASE)
_LOOSEST_SPELLING = 3


class Stations:
    """The lake's identifiers, to match other spellings against.

    >>> stations = Stations(["CI.CLC", "CI.SRT", "NP.SRT", "0012"])
    >>> [stations.find(x) for x in ("clc", "CI_SRT", "CI.CLC..HHZ", "12", "SRT", "NP.CLC")]
    ['CI.CLC', 'CI.SRT', 'CI.CLC', '0012', None, None]
    """

    def __init__(self, station_ids: Iterable[str]) -> None:
        self._ids = set(station_ids)
        self._by: dict[tuple[str, str], list[str]] = defaultdict(list)
        for station_id in sorted(self._ids):
            codes = {station_id.rpartition(".")[2], station_id.partition(".")[2]} - {""}
            keys = {("whole", _folded(station_id))}
            keys |= {key for x in codes for key in (("code", x), ("folded code", _folded(x)))}
            for key in keys:
                self._by[key].append(station_id)

    def candidates(self, name: str) -> tuple[int, list[str]]:
        """How loose the closest spelling is, from 0 for the identifier itself, and whose it is."""
        tries = [[name] if name in self._ids else []]
        folded, parts = _folded(name), name.split(".")
        keys = [("code", name), ("whole", folded), ("folded code", folded)]
        if 3 <= len(parts) <= 4 and len(parts[2]) <= 3 and _CHANNEL.fullmatch("".join(parts[3:])):
            parts = parts[:2]  # NET.STA.LOC.CHA
            keys += [("whole", _folded(".".join(parts))), ("folded code", _folded(".".join(parts)))]
        tries += [self._by.get(key, []) for key in keys]
        if len(parts) == 2:  # The recordings may name no network.
            tries.append(
                [x for x in self._by.get(("whole", _folded(parts[1])), []) if "." not in x]
            )
        return next(((i, found) for i, found in enumerate(tries) if found), (len(tries), []))

    def find(self, name: str) -> str | None:
        _, found = self.candidates(name)
        return found[0] if len(found) == 1 else None

    def spelled_as(self, name: str) -> list[str]:
        """Those of which it spells the identifier or the code, and says nothing more."""
        looseness, found = self.candidates(name)
        return found if looseness <= _LOOSEST_SPELLING else []

    def matched(self, names: Iterable[str]) -> dict[str, str]:
        """The station of each name that fits just one."""
        return {name: found for name in set(names) if (found := self.find(name))}

    def listed(self, names: Iterable[str]) -> dict[str, str]:
        """The same for a list of distinct stations, of which only the closest can be a given one."""
        rivals = defaultdict(list)
        for name, station_id in self.matched(names).items():
            rivals[station_id].append((self.candidates(name)[0], name))
        found: dict[str, str] = {}
        for station_id, fits in rivals.items():
            closest = min(fits)[1]
            others = [name for _, name in fits if _differ(name, closest)]
            if not others or min(fits)[0] < min(x for x, name in fits if name in others):
                found |= {name: station_id for _, name in fits if name not in others}
        return found

    def why_not(self, name: str) -> str:
        _, found = self.candidates(name)
        if len(found) > 1:
            return f"{name} could be any of {', '.join(found)}; write its network too"
        if found:
            return f"{found[0]} fits another name in this file as well or better"
        return f"there is no recording of {name}"


def find_sensor(name: str, sensors: Iterable[str]) -> str | None:
    """A sensor by its name in any case, or by its location or instrument code alone.

    >>> find_sensor("d6", ["D0.HN", "D6.HN"]), find_sensor("HN", ["D0.HN", "D6.HN"])
    ('D6.HN', None)
    """
    sensors, folded = list(sensors), _folded(name)
    for fits in (
        [x for x in sensors if x == name],
        [x for x in sensors if _folded(x) == folded],
        [x for x in sensors if folded in map(_folded, x.split("."))],
    ):
        if fits:
            return fits[0] if len(fits) == 1 else None
    return None


def family(station_id: str) -> str:
    """Stations of two families are never taken for each other."""
    return _folded(station_id).rpartition(".")[2]


def _folded(name: str) -> str:
    """Without case, kind of separator, or the leading zeros that spreadsheets drop from numbers."""
    parts = filter(None, _SEPARATOR.split(name.casefold()))
    return ".".join(part.lstrip("0") or "0" if part.isdecimal() else part for part in parts)


def _differ(one: str, other: str) -> bool:
    """Whether two names that fit one station are of two networks, or two codes."""
    a, b = (x.casefold().split(".")[:2] for x in (one, other))
    return (a[-1] != b[-1] and _folded(a[-1]) == _folded(b[-1])) or (
        len(a) == len(b) == 2 and a != b
    )
