"""The one reader of users' tables: it finds the dialect and the header, and types the cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice
from typing import TypeVar

from sitelake.etl.readers.tables import values
from sitelake.etl.readers.text import check_encoding, decode
from sitelake.lake.errors import InputError, listing

T = TypeVar("T")
Cells = list[str]

TITLE_ROWS = 40
_DELIMITERS = (",", ";", "\t", "|", " ")
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"}
_ZONE_SUFFIX = re.compile("(utc|gmt|jst)$")

COORDINATES = {
    "latitude": ("lat", "latdeg", "latitudedeg", "latituden", "緯度"),
    "longitude": ("lon", "long", "lng", "londeg", "longitudedeg", "longitudee", "経度"),
}
STATION = {
    "station_id": ("station", "stationcode", "sta", "sitecode", "code", "site", "観測点コード"),
    "network": ("net", "networkcode"),
}


@dataclass(frozen=True)
class Layout:
    """A kind of table: its columns, each with other names in order of preference."""

    what: str
    columns: Mapping[str, Sequence[str]]
    needs: Sequence[Sequence[str]]
    """A header must hold all the columns of one of these sets."""

    def locate(self, header: Cells) -> dict[str, int] | None:
        keys = [_ZONE_SUFFIX.sub("", _key(cell)) for cell in header]
        found: dict[str, int] = {}
        for name, others in self.columns.items():
            if key := next((key for key in (_key(name), *others) if key in keys), None):
                found[name] = keys.index(key)
        return found if any(set(need) <= found.keys() for need in self.needs) else None


class NotThisTable(InputError):
    """No header of the wanted layout was found."""


@dataclass(frozen=True)
class UserTable:
    header: Cells
    places: Mapping[str, int]
    rows: Sequence[tuple[int, Cells]]
    """Each row's line number and cells."""
    delimiter: str

    def __contains__(self, column: str) -> bool:
        return column in self.places

    def texts(self, column: str) -> list[str | None]:
        """Identifiers stay text. Only an empty cell is unknown, since NA can be a code."""
        place = self.places.get(column)
        texts = [None if place is None else cells[place] or None for _, cells in self.rows]
        if column.endswith("_id"):  # A whole number that has been through a float.
            return [text and re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
        return texts

    def numbers(self, column: str, low: float, high: float) -> list[float | None]:
        return self.parsed(column, lambda text: _within(self.number(text), low, high))

    def number(self, text: str) -> float:
        if len(marks := self._decimal_marks) == 1:
            return values.parse_number(text, marks[0], proven=True)
        return values.parse_number(text, None if marks or self.delimiter == ";" else ".")

    def coordinates(self) -> dict[str, list[float | None]]:
        def longitude(text: str) -> float:
            degrees = _within(values.parse_angle(text, "EW"), -180, 360)
            return degrees - 360 if degrees > 180 else degrees

        return {
            "latitude": self.parsed(
                "latitude", lambda text: _within(values.parse_angle(text, "NS"), -90, 90)
            ),
            "longitude": self.parsed("longitude", longitude),
        }

    def times(
        self, column: str, texts: Sequence[str | None] | None = None, parts: Sequence[str] = ()
    ) -> list[datetime | None]:
        """A column of times, or `texts` put together from it and the columns `parts`."""
        texts = self.texts(column) if texts is None else texts
        orders = {values.day_first_in(text) for text in texts if text} - {None}
        day_first = orders.pop() if len(orders) == 1 else None
        names = [self.header[self.places[x]] for x in (column, *parts) if x in self]
        zones = {
            values.ZONES[x.upper()] for name in names for x in _ZONE_SUFFIX.findall(_key(name))
        }
        if len(zones) > 1:
            raise InputError(f"the columns {listing(names)} name different time zones")
        zone = zones.pop() if zones else UTC
        return self.parsed(column, lambda text: values.parse_time(text, day_first, zone), texts)

    def station_ids(self) -> list[str]:
        codes = self.required("station_id", self.texts("station_id"))
        return [
            f"{network}.{code}" if network and "." not in code else code
            for network, code in zip(self.texts("network"), codes, strict=True)
        ]

    def parsed(
        self, column: str, parse: Callable[[str], T], texts: Sequence[str | None] | None = None
    ) -> list[T | None]:
        cells: list[T | None] = []
        for (line, _), text in zip(self.rows, texts or self.texts(column), strict=True):
            try:
                cells.append(None if text is None or is_unknown(text) else parse(text))
            except ValueError as error:
                raise InputError(f"line {line}: {column} '{text}' {error}") from None
        return cells

    def required(self, column: str, cells: Sequence[T | None]) -> list[T]:
        for (line, _), cell in zip(self.rows, cells, strict=True):
            if cell is None:
                raise InputError(f"line {line}: {column} is empty")
        return [cell for cell in cells if cell is not None]

    def other_columns(self) -> dict[str, list[str]]:
        """The named columns that the layout does not know."""
        return {
            name: [cells[place] for _, cells in self.rows]
            for place, name in enumerate(self.header)
            if name and place not in self.places.values()
        }

    @cached_property
    def _decimal_marks(self) -> list[str]:
        marks = {values.decimal_mark_in(cell) for _, row in self.rows for cell in row}
        return [mark for mark in ".," if mark in marks]


def is_unknown(text: str) -> bool:
    return text.lower() in _UNKNOWN


def read_table(data: bytes, layout: Layout) -> UserTable:
    """Read a delimited table whose header may follow title rows."""
    text = decode(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise NotThisTable("this is a workbook; save the sheet as CSV")
    for delimiter in _DELIMITERS:
        rows = split_rows(text, delimiter)
        for _, header in islice(rows, TITLE_ROWS):
            header[0] = header[0].lstrip("# ")
            if delimiter == " " and not header[0]:
                del header[0]
            if places := layout.locate(header):
                _check_names(header, places)
                check_encoding(data)
                return UserTable(header, places, _body(rows, header, places, delimiter), delimiter)
    wanted = " or ".join(f"({', '.join(need)})" for need in layout.needs)
    first = next((line for line in text[:2000].splitlines() if line.strip()), "")
    raise NotThisTable(f"{layout.what} needs the columns {wanted}; the file begins {first[:80]!r}")


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, Cells]]:
    """The rows that hold anything, each with its line number and its cleaned cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise NotThisTable(f"line {reader.line_num} cannot be read as a table: {error}") from None


def _body(
    rows: Iterator[tuple[int, Cells]], header: Cells, places: Mapping[str, int], delimiter: str
) -> list[tuple[int, Cells]]:
    body = []
    for line, cells in rows:
        if cells[0].startswith(("#", "```")) or cells[0].lower() == "total" or cells == header:
            continue
        least = len([name for name in header if name]) if delimiter == " " else max(places.values())
        if any(cells[len(header) :]) or len(cells) < least:
            raise InputError(
                f"line {line} has {len(cells)} cells, but the header has {len(header)}; "
                "quote any value that holds the delimiter, and remove notes under the table"
            )
        if any("\n" in cells[place] for place in places.values() if place < len(cells)):
            raise InputError(f"line {line}: a quote is not closed")
        body.append((line, cells + [""] * (len(header) - len(cells))))
    if not body:
        raise InputError("the table has a header but no rows")
    return body


def _check_names(header: Cells, places: Mapping[str, int]) -> None:
    keys = [_key(name) for name in header]
    if twice := [header[place] for place in places.values() if keys.count(keys[place]) > 1]:
        raise InputError(f"the header names {listing(twice)} twice")


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = re.sub("[\u200b-\u200f\ufeff]", "", re.sub("[−–]", "-", cell))
    cell = cell.strip().strip("\0")
    if cell.startswith('="') and cell.endswith('"'):  # how a spreadsheet keeps leading zeros
        return cell[2:-1]
    return cell.removeprefix("'") if cell.count("'") == 1 else cell


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold().replace("%", "percent"))


def _within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError(f"is outside {low:g} to {high:g}")
    return value
