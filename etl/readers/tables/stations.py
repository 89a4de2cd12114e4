"""Users' station tables, and NIED's headerless station list."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import count

from sitelake.etl.readers.content import Content, Remark, Row, rows_of
from sitelake.etl.readers.tables.cells import SPREADSHEET_ERROR, is_unknown, normalised, split_rows
from sitelake.etl.readers.tables.table import (
    COORDINATES,
    STATION,
    Layout,
    NotThisTable,
    UserTable,
    read_table,
    table_of,
)
from sitelake.etl.readers.text import decode
from sitelake.lake.tables.core import STATIONS

_COLUMNS = {
    **STATION,
    "sensor": (),
    **COORDINATES,
    "elevation_m": ("elevation", "elev", "elevm", "altitude", "altitudem", "heightm", "標高"),
    "depth_m": ("depth", "sensordepthm", "sensordepth"),
    "x_m": ("x", "easting", "eastingm"),
    "y_m": ("y", "northing", "northingm"),
    "since": (),
    "until": (),
}
_POSITIONS = (("latitude", "longitude"), ("x_m", "y_m"), ("sensor", "depth_m"))
POSITIONED = Layout("a station table", _COLUMNS, [("station_id", *xy) for xy in _POSITIONS])
ANY = Layout("a station table", _COLUMNS, [("station_id",)])
_NIED_LIST = ["station_id", "name", "latitude", "longitude", "elevation_m", "depth_m"]
_HEDGED_NUMBER = re.compile(r"(?i)([<>~≤≥≈]=?|ca?\.|approx\.?)\s*[+-]?[\d.,]+|[\d.,]+\s*[?+*]")
_CODE = re.compile(r"(?=.*\d)(?=.*[^\W\d])\S+")


def read_station_table(data: bytes, layout: Layout = ANY) -> Content:
    try:
        table = _nied_list(data) or read_table(data, POSITIONED, "row")
    except NotThisTable:
        table = read_table(data, layout, "row")
    columns: dict[str, Sequence[object]] = {
        "station_id": table.station_ids(),
        "sensor": table.texts("sensor"),
        **table.coordinates(),
        "elevation_m": table.numbers("elevation_m", -12_000, 9_000, optional=True),
        "depth_m": table.numbers("depth_m", -1_000, 15_000, optional=True),
        "x_m": table.numbers("x_m", -1e8, 1e8),
        "y_m": table.numbers("y_m", -1e8, 1e8),
        **_periods(table),
    }
    names, renamed = _further_columns(table)
    table.used.update(names)
    extra = rows_of({name: _typed(table, place) for place, name in names.items()})
    columns["extra"] = [json.dumps(row) for row in extra] or [None] * len(table.rows)
    tables = {"station_entries": table.kept(columns, _identify)}
    return Content("station table", "stations", tables=tables, remarks=renamed + table.remarks())


def _periods(table: UserTable) -> dict[str, list[datetime | None]]:
    ends = {end: table.instants(end, optional=True) for end in ("since", "until")}
    for (line, _), since, until in zip(table.rows, *ends.values(), strict=True):
        if since and until and since >= until:
            table.leave_out(line, "rejected", "since is not before until")
    return ends


def _identify(row: Row) -> str:
    period = (f"{end} {row[end]:%Y-%m-%d %H:%M:%S}" for end in ("since", "until") if row[end])
    return " ".join(filter(None, (row["station_id"], row["sensor"], *period)))


def _nied_list(data: bytes) -> UserTable | None:
    """Code, name, latitude, longitude, elevation, depth or NA, and columns that we do not use."""
    text = decode(data)
    if not re.match(r'\s*"?[A-Z]{3}[A-Z\d]\d\d"?,[^,]*(,"?\s*\d+\.\d+"?){2},', text):
        return None
    lines = list(split_rows(text, ","))
    width = max(len(_NIED_LIST), *(len(line.cells) for line in lines))
    lines = [x._replace(cells=x.cells + [""] * (width - len(x.cells))) for x in lines]
    return table_of(POSITIONED, _NIED_LIST + [""] * (width - len(_NIED_LIST)), lines, ",", "row")


def _further_columns(table: UserTable) -> tuple[dict[int, str], list[Remark]]:
    """A name of its own for each of the user's columns, by place, and a remark where it is new."""
    # One that was converted, such as feet, is also kept as it was written.
    converted = {
        x.place
        for name, x in table.places.items()
        if x.says not in ("", "m") and name.endswith("_m")
    }
    wanted = {
        place: _column_name(heading)
        for place, heading in enumerate(table.header)
        if heading and place not in table.used - converted
    }
    taken = {column.name for column in STATIONS.columns}
    names, remarks = {}, []
    for place, name in wanted.items():
        if name in taken:
            numbered = (f"{name}_{number}" for number in count(2))
            free = next(x for x in numbered if x not in taken and x not in wanted.values())
            reason = f"another column is named {name}, so this one is kept as {free}"
            remarks.append(Remark("doubted", "column", table.header[place], reason))
            name = free
        names[place] = name
        taken.add(name)
    return names, remarks


def _column_name(name: str) -> str:
    """`Vs30 (m/s)` becomes `vs30_m_s`, which SQL takes without quotes."""
    return re.sub(r"\W+", "_", normalised(name).lower()).strip("_") or "column"


def _typed(table: UserTable, place: int) -> Sequence[float | str | None]:
    """Numbers, with each cell named that is none; or else the text as it is written."""
    cells = table.cells(place)
    numbers: list[float | None] = [None] * len(cells)
    odd: dict[int, str] = {}
    for row, cell in enumerate(cells):
        try:
            numbers[row] = None if is_unknown(cell) else table.number(cell)
        except ValueError as error:
            odd[row] = str(error)
    heading = table.header[place]
    found = sum(x is not None for x in numbers)
    is_code = any(re.fullmatch(r"0\d+(\.\d+)?", cell) for cell in cells)
    if is_code or not _are_numbers([cells[row] for row in odd], found, heading):
        return [written[place] or None for _, written in table.rows]
    for row, fault in odd.items():
        table.leave_out_cell(table.rows[row][0], heading, f"{heading} '{cells[row]}' {fault}")
    return numbers


def _are_numbers(odd: Sequence[str], numbers: int, heading: str) -> bool:
    """`>760` does not make a column text, nor does a rare word. A code such as `3A` does."""
    words = [x for x in odd if not (_HEDGED_NUMBER.fullmatch(x) or SPREADSHEET_ERROR.fullmatch(x))]
    if not words:
        return numbers > 0 or not odd
    has_unit = re.search(r"[(\[]", normalised(heading))
    return numbers > len(words) and bool(has_unit or not any(_CODE.fullmatch(x) for x in words))
