"""A table's cells as typed columns, with the account of what could not be used."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import TypeVar, cast

from sitelake.etl.readers.content import Remark, Row, rows_of
from sitelake.etl.readers.ledger import Fate, Ledger
from sitelake.etl.readers.tables import measures, values
from sitelake.etl.readers.tables.cells import (
    SPREADSHEET_ERROR,
    Cells,
    is_unknown,
    normalised,
)
from sitelake.etl.readers.tables.headings import ANGLES, Heading, Layout, key
from sitelake.lake.errors import InputError, listing

T = TypeVar("T")

_HEMISPHERES = {"latitude": ("north", "south"), "longitude": ("east", "west")}


@dataclass(frozen=True)
class UserTable:
    """With a ledger, a bad row or cell is entered there. Without one, it refuses the table."""

    layout: Layout
    header: Cells
    places: Mapping[str, Heading]
    rows: Sequence[tuple[int, Cells]]
    """Each row's line number and cells."""
    delimiter: str
    ledger: Ledger | None = None
    used: set[int] = field(default_factory=set)
    """The places of the columns that have been read."""

    def __contains__(self, column: str) -> bool:
        return column in self.places

    def cells(self, place: int) -> list[str]:
        """A column's cells, ready to be parsed. This does not count as using it."""
        return [normalised(cells[place]) for _, cells in self.rows]

    def texts(self, column: str) -> list[str | None]:
        """Identifiers stay text. Only an empty cell is unknown, since NA can be a code."""
        if column not in self:
            return [None] * len(self.rows)
        self.used.add(self.places[column].place)
        texts = self.cells(self.places[column].place)
        if column.endswith("_id"):  # A whole number may have been through a float.
            texts = ["" if SPREADSHEET_ERROR.fullmatch(x) else values.whole(x) for x in texts]
        return [text or None for text in texts]

    def numbers(
        self, column: str, low: float, high: float, *, optional: bool = False
    ) -> list[float | None]:
        return self.parsed(
            column, lambda x: values.within(self.measure(column, x), low, high), optional=optional
        )

    def measure(self, column: str, text: str) -> float:
        """A cell in the unit that ends `column`, from the one that it or its heading names."""
        number, unit = measures.split_unit(text)
        return measures.convert(self.number(number), unit or self.places[column].says, column)

    def number(self, text: str) -> float:
        if len(marks := self._decimal_marks) == 1:
            return values.parse_number(text, marks[0], proven=True)
        return values.parse_number(text, None if marks or self.delimiter == ";" else ".")

    def coordinates(self) -> dict[str, list[float | None]]:
        latitudes, longitudes = (
            self._angles("latitude", -90, 90),
            self._angles("longitude", -180, 360),
        )
        return {
            "latitude": latitudes,
            "longitude": [x - 360 if x and x > 180 else x for x in longitudes],
        }

    def instants(self, column: str, *, optional: bool = False) -> list[datetime | None]:
        """A column of times, in which a day alone stands for its midnight."""
        texts = [text and values.at_midnight(text) for text in self.texts(column)]
        return self.times(column, texts, optional=optional)

    def times(
        self,
        column: str,
        texts: Sequence[str | None] | None = None,
        parts: Sequence[str] = (),
        *,
        optional: bool = False,
    ) -> list[datetime | None]:
        """A column of times, or `texts` put together from it and the columns `parts`."""
        texts = self.texts(column) if texts is None else texts
        headings = [self.places[x] for x in (column, *parts) if x in self]
        orders = {values.day_first_in(text) for text in texts if text} - {None}
        orders |= {x.says[0] == "d" for x in headings if x.says.startswith(("ddmm", "mmdd"))}
        day_first = orders.pop() if len(orders) == 1 else None
        zones = self._zones(headings)
        return self._each(
            column, texts, lambda row, x: values.parse_time(x, day_first, zones[row]), optional
        )

    def station_ids(self) -> list[str]:
        codes = self.required("station_id", self.texts("station_id"))
        return [
            f"{network}.{code}" if network and code and "." not in code else code
            for network, code in zip(self.texts("network"), codes, strict=True)
        ]

    def parsed(
        self,
        column: str,
        parse: Callable[[str], T],
        texts: Sequence[str | None] | None = None,
        *,
        optional: bool = False,
    ) -> list[T | None]:
        """A bad cell costs its row, or only itself if the column is `optional`."""
        return self._each(column, texts or self.texts(column), lambda _, x: parse(x), optional)

    def required(self, column: str, cells: Sequence[T | None]) -> list[T]:
        """The cells, of which only those of rows that are left out can still be None."""
        for (line, _), cell in zip(self.rows, cells, strict=True):
            if cell is None:
                self.leave_out(line, "rejected", f"{column} is empty")
        return cast(list[T], list(cells))

    def leave_out(self, line: int, fate: Fate, reason: str) -> None:
        if self.ledger:
            self.ledger.leave_out(line, fate, reason)
        elif fate == "rejected":
            raise InputError(f"line {line}: {reason}")

    def leave_out_cell(self, line: int, column: str, reason: str) -> None:
        if not self.ledger:
            raise InputError(f"line {line}: {reason}")
        name = f"{self.ledger.names[line]}, {column}"
        self.ledger.asides[line].append(Remark("rejected", "part", name, reason))

    def kept(
        self, columns: Mapping[str, Sequence[object]], identify: Callable[[Row], str] | None = None
    ) -> list[Row]:
        """The rows that are sound and not repeated. There must be one."""
        assert self.ledger
        rows = dict(zip((line for line, _ in self.rows), rows_of(columns), strict=True))
        if kept := self.ledger.keep(rows, identify):
            return list(kept.values())
        raise _nothing_left(self.ledger)

    def remarks(self) -> list[Remark]:
        """All that is left out, once the columns have been read."""
        assert self.ledger
        remarks = []
        for place, name in enumerate(self.header):
            if place in self.used or not (name or any(self.cells(place))):
                continue
            if column := self.misnamed(place):
                remarks.append(Remark("rejected", "column", name, unknown_qualifier(column)))
            else:
                reason = f"{self.layout.what} has no use for it" if name else "it has no heading"
                remarks.append(Remark("unused", "column", name or f"column {place + 1}", reason))
        return remarks + self.ledger.remarks()

    def misnamed(self, place: int) -> str | None:
        """The measure that a heading would have given, but for what it has in brackets."""
        stem = key(re.split(r"[(\[]", normalised(self.header[place]))[0])
        if any(x.place == place for x in self.places.values()):
            return None
        for column in self.layout.columns:
            is_measure = column == "magnitude" or ("_" in column and not column.endswith("_id"))
            if is_measure and column not in self and stem in self.layout.names(column):
                return column
        return None

    def _each(
        self,
        column: str,
        texts: Sequence[str | None],
        parse: Callable[[int, str], T],
        optional: bool = False,
    ) -> list[T | None]:
        gone = self.ledger.left_out if self.ledger else {}
        cells: list[T | None] = [None] * len(self.rows)
        bad: dict[int, str] = {}
        for row, ((line, _), text) in enumerate(zip(self.rows, texts, strict=True)):
            if line not in gone and text is not None and not is_unknown(text):
                try:
                    cells[row] = parse(row, text)
                except ValueError as error:
                    bad[line] = f"{column} '{text}' {error}"
        # Where most cells are wrong, the others only look right.
        if len(bad) > sum(x is not None for x in cells) and (len(bad) > 1 or len(cells) == 1):
            line, reason = next(iter(bad.items()))
            raise InputError(f"line {line}: {reason}{and_most(len(bad))}")
        for line, reason in bad.items():
            if optional:
                self.leave_out_cell(line, column, reason)
            else:
                self.leave_out(line, "rejected", reason)
        return cells

    def _angles(self, column: str, low: float, high: float) -> list[float | None]:
        letters = "".join(word[0] for word in _HEMISPHERES[column]).upper()
        minutes, seconds = self.texts(f"{column}_min"), self.texts(f"{column}_sec")
        sides = self._hemispheres(column)

        def angle(row: int, text: str) -> float:
            degrees = values.parse_angle(text, letters)
            if minutes[row] or seconds[row]:
                degrees = values.add_minutes(degrees, minutes[row] or "0", seconds[row] or "0")
            degrees = values.in_hemisphere(
                degrees, text, sides[row], self.places[column].says, letters
            )
            return values.within(degrees, low, high)

        return self._each(column, self.texts(column), angle)

    def _hemispheres(self, column: str) -> list[str]:
        """Each row's N, S, E or W, from a column that both its heading and its cells mark out."""
        words = _HEMISPHERES[column]
        letters = [word[0] for word in words]
        named = f"({ANGLES[column]})?(hem.*|dir.*|ref|h|{''.join(letters)}|{''.join(words)})?"
        for place, name in enumerate(self.header):
            if column in self and re.fullmatch(named, key(name)):
                cells = [cell.lower() for cell in self.cells(place)]
                if 2 * sum(x in (*letters, *words) for x in cells) > sum(map(bool, cells)):
                    self.used.add(place)
                    return [x[0].upper() if x in words else x.upper() for x in cells]
        return [""] * len(self.rows)

    def _zones(self, headings: Sequence[Heading]) -> Sequence[str]:
        """For each row, the zone of a time that names none itself."""
        stated = [x.zone for x in headings if x.zone]
        try:
            differ = len({values.parse_zone(x) for x in stated}) > 1
        except ValueError:
            differ = False  # Each time that needs the zone will say what is wrong with it.
        if differ:
            names = listing(self.header[x.place] for x in headings)
            raise InputError(f"the columns {names} name different time zones")
        if not stated and any(given := self.texts("timezone")):
            return [zone or "" for zone in given]
        local = [x.says for x in headings if x.says == "local"]
        return [[*stated, *local, str(UTC)][0]] * len(self.rows)

    @cached_property
    def _decimal_marks(self) -> list[str]:
        marks = {values.decimal_mark_in(normalised(cell)) for _, row in self.rows for cell in row}
        return [mark for mark in ".," if mark in marks]


def unknown_qualifier(column: str) -> str:
    return f"what it has in brackets is not known; if it gives {column}, name it so"


def and_most(count: int) -> str:
    return f" ({count:,} rows are at fault, which is most)" if count > 1 else ""


def _nothing_left(ledger: Ledger) -> InputError:
    line, remark = min(ledger.left_out.items(), key=lambda x: (x[1].fate != "rejected", x[0]))
    return InputError(f"line {line}: {remark.reason} (no row can be used)")
