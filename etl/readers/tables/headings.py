"""Which column a heading names, and what else it says: a unit, a hemisphere, a time zone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from sitelake.etl.readers.tables.cells import normalised
from sitelake.etl.readers.tables.measures import units_of

ANGLES = {"latitude": "lat(itude)?", "longitude": "lon(g|gitude)?"}
CLOCK = ("year", "month", "day", "hour", "minute", "second")
JMA_DATE, JMA_TIME = "地震の発生日", "地震の発生時刻"

_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
_ZONE = re.compile(rf"(?:utc|gmt|jst)(?!.?offset)(?:\s*{_OFFSET})?|日本時間|(?<=\(){_OFFSET}(?=\))")
_DEGREES = "(in)?(decimal|dec|dd|dms)?(degrees?|deg|d|o)?"
_DATUM = "(wgs84|jgd2000|jgd2011)?"
_LEVEL = "(a?m?sl|bsl|bgl|(above|below)(mean)?(sealevel|msl|ground|surface)|positivedown)?"
_TIME = "(?P<says>local|(?!mmss)[ymdhst]{4,}f*|iso(8601)?)"
_QUALIFIERS = {
    "latitude": f"{_DEGREES}(ns|n|north|(?P<says>s|south))?{_DATUM}",
    "longitude": f"{_DEGREES}(ew|e|east|(?P<says>w|west))?{_DATUM}",
    "magnitude": "m|jma|richter|local|moment|value|preferred",
    **dict.fromkeys(("origin_time", "date", "time", "p_time", "s_time"), _TIME),
    "year": "yyyy|yy|yr",
    "month": "mm",
    "day": "dd",
    "hour": "hh?|hr|(?P<says>local)",
    "minute": "mm?|min",
    "second": "s+|sec",
}
_MINUTES, _SECONDS = "(minutes?|mins?|m)", "(seconds?|secs?|s)"


@dataclass(frozen=True)
class Heading:
    place: int
    key: str
    """Without its zone."""
    zone: str = ""
    says: str = ""
    """What follows the column's name and changes its meaning: `ft`, `w`, `ddmmyyyy`."""


@dataclass(frozen=True)
class Layout:
    """A kind of table: its columns, each with other names in order of preference."""

    what: str
    columns: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]]
    """A header must hold all the columns of one of these sets."""

    def locate(self, header: Sequence[str]) -> dict[str, Heading] | None:
        if not re.search(r"[^\W\deE]", "".join(header)):  # Spare the work on rows of samples.
            return None
        headings = _with_bare_minutes([_heading(*x) for x in enumerate(header)])
        headings.sort(key=lambda x: not x.zone)  # Beside `time_utc`, `time` may be local.
        by_key = {x.key: x for x in reversed(headings)}
        found: dict[str, Heading] = {}
        for column in self.columns:
            if name := next((x for x in self.names(column) if x in by_key), None):
                found[column] = by_key[name]
        for column in self.columns:
            if column not in found and (heading := self._qualified(column, headings, found)):
                found[column] = heading
        found |= _parts_of_angles(headings, found)
        return found if any(set(need) <= found.keys() for need in self.needs) else None

    def names(self, column: str) -> tuple[str, ...]:
        return (key(column), *self.columns[column])

    def _qualified(
        self, column: str, headings: Sequence[Heading], found: Mapping[str, Heading]
    ) -> Heading | None:
        """A name followed by words that we know. Any other could change what the cells mean."""
        own, units = units_of(column)
        pattern = f"(in)?(?P<says>{'|'.join(units)}){_LEVEL}" if own else _QUALIFIERS.get(column)
        if not pattern:
            return None
        taken = {x.place for x in found.values()}
        for name in self.names(column):
            stem = name.removesuffix(own)
            for heading in headings:
                if heading.place in taken or not heading.key.startswith(stem):
                    continue
                if rest := re.fullmatch(pattern, heading.key[len(stem) :]):
                    return replace(heading, says=rest.groupdict().get("says") or "")
        return None


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A heading without its case, spaces and punctuation."""
    name = normalised(name).casefold().replace("%", "percent")
    name = re.sub(r"""[(\[](?:"|″|′′|'')[)\]]""", "sec", re.sub(r"[(\[]['′][)\]]", "min", name))
    return re.sub(r"[\W_]", "", name)


def zone_in(heading: str) -> str:
    return found[0] if (found := _ZONE.search(heading.casefold())) else ""


@lru_cache(maxsize=4096)  # Each kind of table tries each line that could be a header.
def _heading(place: int, name: str) -> Heading:
    name = normalised(name).casefold()
    name = re.sub(r"[_ ]([a-z]+)\s*[(\[](?=\1\b)", " (", name)  # a unit said twice
    bare = key(_ZONE.sub("", name))
    # JMA's database of intensities is in Japan's time, and does not say so.
    return Heading(place, bare, zone_in(name) or "jst" * (bare in (JMA_DATE, JMA_TIME)))


def _with_bare_minutes(headings: list[Heading]) -> list[Heading]:
    """In `lat, min, sec, lon, min, sec`, each `min` and `sec` belongs to the angle before it."""
    renamed = {}
    for angle, pattern in ANGLES.items():
        degrees = next((x for x in headings if re.fullmatch(pattern + _DEGREES, x.key)), None)
        after = headings[degrees.place + 1 :] if degrees else []
        if not after or not re.fullmatch(_MINUTES, after[0].key):
            return headings
        for heading, part in zip(after, (_MINUTES, _SECONDS), strict=False):
            if re.fullmatch(part, heading.key):
                renamed[heading.place] = replace(heading, key=angle + heading.key)
    return [renamed.get(x.place, x) for x in headings]


def _parts_of_angles(
    headings: Sequence[Heading], found: Mapping[str, Heading]
) -> dict[str, Heading]:
    def named(pattern: str) -> Heading | None:
        return next((x for x in headings if re.fullmatch(pattern, x.key)), None)

    parts = {}
    for angle, pattern in ANGLES.items():
        minutes = named(pattern + _MINUTES)
        if angle in found and minutes and not named(f"{pattern}max"):  # else a box's edge
            parts[f"{angle}_min"] = minutes
            if (seconds := named(pattern + _SECONDS)) and seconds.place != found[angle].place:
                parts[f"{angle}_sec"] = seconds
    return parts
