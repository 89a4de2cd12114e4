"""The one reader of users' tables: it finds the dialect, the header and the rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from sitelake.etl.readers.content import NO_ROWS, PassedOver, Remark
from sitelake.etl.readers.ledger import Kind, Ledger
from sitelake.etl.readers.tables import body, workbooks
from sitelake.etl.readers.tables.cells import (
    Cells,
    Line,
    NotThisTable,
    is_unknown,
    normalised,
    split_rows,
)
from sitelake.etl.readers.tables.columns import UserTable, and_most, unknown_qualifier
from sitelake.etl.readers.tables.headings import Heading, Layout, key
from sitelake.etl.readers.tables.sheets import read_sheet
from sitelake.etl.readers.text import check_encoding, decode
from sitelake.lake.errors import InputError, listing

__all__ = ["COORDINATES", "STATION", "Layout", "NotThisTable", "UserTable", "read_table"]


TITLE_ROWS = 40
_DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT_CELL = re.compile(
    r"(?i)[(\[]?(k?m(/s)?|ft|met(re|er)s|feet|hz|deg\w*|°\w?|utc|jst|(?-i:s|sec)|%|k?g/c?m3)[)\]]?"
)

COORDINATES = {
    "latitude": ("lat", "latdeg", "latitudedeg", "latituden", "緯度", "北緯"),
    "longitude": ("lon", "long", "lng", "londeg", "longitudedeg", "longitudee", "経度", "東経"),
}
STATION = {
    "station_id": ("station", "stationcode", "sta", "sitecode", "code", "site", "観測点コード"),
    "network": ("net", "networkcode"),
}


def read_table(data: bytes, layout: Layout, kind: Kind | None = None) -> UserTable:
    """Read a delimited table, or a workbook's sheet, whose header may follow title rows.

    Given the `kind` of its rows, the table keeps a ledger of them.
    """
    if workbooks.is_workbook(data):
        _, table = read_sheet(data, lambda text: read_table(text, layout, kind))
        if (
            percent := [x for x in table.places if x.endswith("_percent")]
        ) and workbooks.shows_percent(data):
            raise InputError(
                f"column {table.header[table.places[percent[0]].place]}: a cell that shows 5% holds "
                "0.05; format the workbook's percentages as plain numbers"
            )
        return table
    text = decode(data)
    for delimiter in _DELIMITERS:
        lines = split_rows(text, delimiter)
        for header in _headers(lines, delimiter):
            if layout.locate(header):
                check_encoding(data)
                return table_of(layout, header, list(lines), delimiter, kind)
    wanted = " or ".join(f"({', '.join(need)})" for need in layout.needs)
    first = next((line for line in text[:2000].splitlines() if line.strip()), "")
    raise NotThisTable(f"{layout.what} needs the columns {wanted}; the file begins {first[:80]!r}")


def table_of(
    layout: Layout, header: Cells, lines: Sequence[Line], delimiter: str, kind: Kind | None
) -> UserTable:
    if lines and _are_units(lines[0].cells, layout.locate(header) or {}):
        units, *lines = lines
        header = [
            x if is_unknown(y) else f"{x} ({y})"
            for x, y in zip(header, units.cells + [""] * len(header), strict=False)
        ]
    if not (places := layout.locate(header)):
        raise InputError(f"the header gives units that are not known: {listing(header)}")
    ledger = Ledger(kind, {x.number: _name(x, places, kind) for x in lines}) if kind else None
    faults = list(body.faults(lines, header, places, delimiter, notes_allowed=bool(kind)))
    skipped = {line for line, _, _ in faults}
    rows = [(n, x + [""] * (len(header) - len(x))) for n, x, _ in lines if n not in skipped]
    table = UserTable(layout, header, places, rows, delimiter, ledger)
    for fault in faults:
        table.leave_out(*fault)
    broken = [f"line {line}: {reason}" for line, fate, reason in faults if fate == "rejected"]
    if len(broken) > len(rows):
        raise InputError(broken[0] + and_most(len(broken)))
    if not rows:
        raise PassedOver(NO_ROWS)
    for line, cells in rows:
        if ledger and any(cells[len(header) :]):
            name = f"{ledger.names[line]}, further magnitudes"
            ledger.asides[line].append(Remark("unused", "part", name, "the first is used"))
    _check_columns(table)
    return table


def _headers(lines: Iterator[Line], delimiter: str) -> Iterator[Cells]:
    for _, (first, *others), _ in islice(lines, TITLE_ROWS):
        first = first.lstrip("# ")
        yield others if delimiter == " " and not first else [first, *others]


def _are_units(cells: Cells, places: Mapping[str, Heading]) -> bool:
    """Whether a row is the header's second line."""
    filled = [normalised(cell) for cell in cells if not is_unknown(cell)]
    units = sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in filled)
    # Alone in the column of stations, M or KM is a code.
    place = places["station_id"].place if "station_id" in places else len(cells)
    enough = units > 1 or (units == len(filled) == 1 and all(map(is_unknown, cells[place:][:1])))
    return enough and not any(re.match(r"[+-]?\d", cell) for cell in filled)


def _name(line: Line, places: Mapping[str, Heading], kind: Kind) -> str:
    heading = places.get("event_id" if kind == "event" else "station_id")
    identifier = line.cells[heading.place] if heading and heading.place < len(line.cells) else ""
    return f"line {line.number}" + (f" ({identifier[:40]})" if identifier else "")


def _check_columns(table: UserTable) -> None:
    """Refuse two columns that bear one of our names and differ; likewise a measure we must lose."""
    keys = [key(name) for name in table.header]
    taken = {x.place for x in table.places.values()}
    for column, heading in table.places.items():
        twins = [i for i, x in enumerate(keys) if x == keys[heading.place] and i not in taken]
        # Catalogues list several agencies' magnitudes, the preferred one first.
        if column != "magnitude" and any(
            table.cells(i) != table.cells(heading.place) for i in twins
        ):
            name = table.header[heading.place]
            raise InputError(f"the header names {name} twice, over different values; rename one")
    for place, name in enumerate(table.header):
        if not table.ledger and (measure := table.misnamed(place)):
            raise InputError(f"column {name}: {unknown_qualifier(measure)}")
