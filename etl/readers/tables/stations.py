"""Users' station tables, and NIED's headerless station list."""

import json
import re
from collections.abc import Sequence

from sitelake.etl.readers.content import Content, Row, rows_of
from sitelake.etl.readers.tables.table import (
    COORDINATES,
    STATION,
    Layout,
    NotThisTable,
    UserTable,
    is_unknown,
    read_table,
    split_rows,
)
from sitelake.etl.readers.text import decode
from sitelake.lake.errors import InputError

_COLUMNS = {
    **STATION,
    "sensor": (),
    **COORDINATES,
    "elevation_m": ("elevation", "elev", "elevm", "altitude", "altitudem", "heightm", "標高"),
    "depth_m": ("depth", "sensordepthm", "sensordepth"),
    "x_m": ("x", "easting", "eastingm"),
    "y_m": ("y", "northing", "northingm"),
}
_POSITIONS = (("latitude", "longitude"), ("x_m", "y_m"), ("sensor", "depth_m"))
POSITIONED = Layout("a station table", _COLUMNS, [("station_id", *xy) for xy in _POSITIONS])
ANY = Layout("a station table", _COLUMNS, [("station_id",)])
_NIED_LIST = ["station_id", "name", "latitude", "longitude", "elevation_m", "depth_m"]


def read_station_table(data: bytes, layout: Layout = ANY) -> Content:
    try:
        table = _nied_list(data) or read_table(data, POSITIONED)
    except NotThisTable:
        table = read_table(data, layout)
    extra = {_column_name(name): _typed(table, x) for name, x in table.other_columns().items()}
    rows = rows_of(
        {
            "station_id": table.station_ids(),
            "sensor": table.texts("sensor"),
            **table.coordinates(),
            "elevation_m": table.numbers("elevation_m", -12_000, 9_000),
            "depth_m": table.numbers("depth_m", -1_000, 15_000),
            "x_m": table.numbers("x_m", -1e8, 1e8),
            "y_m": table.numbers("y_m", -1e8, 1e8),
            "extra": [json.dumps(row) for row in rows_of(extra)] or [None] * len(table.rows),
        }
    )
    entries: dict[tuple[str, str | None], Row] = {}
    for (line, _), row in zip(table.rows, rows, strict=True):
        if entries.setdefault((row["station_id"], row["sensor"]), row) != row:
            raise InputError(f"line {line}: {row['station_id']} is listed twice, with other values")
    return Content("station table", "stations", tables={"station_entries": [*entries.values()]})


def _nied_list(data: bytes) -> UserTable | None:
    """Code, name, latitude, longitude, elevation, depth or NA, and columns that we do not use."""
    text = decode(data)
    if not re.match(r'\s*"?[A-Z]{3}[A-Z\d]\d\d"?,[^,]*(,"?\s*\d+\.\d+"?){2},', text):
        return None
    width = len(_NIED_LIST)
    rows = [(line, (cells + [""] * width)[:width]) for line, cells in split_rows(text, ",")]
    places = {name: place for place, name in enumerate(_NIED_LIST) if name != "name"}
    return UserTable(_NIED_LIST, places, rows, ",")


def _column_name(name: str) -> str:
    """`Vs30 (m/s)` becomes `vs30_m_s`, which SQL takes without quotes."""
    return re.sub(r"\W+", "_", name.lower()).strip("_") or "column"


def _typed(table: UserTable, cells: Sequence[str]) -> Sequence[float | str | None]:
    """Numbers if every cell is one and none looks like a code (`0012`); else text."""
    if not any(re.match(r"0\d", cell) for cell in cells):
        try:
            return [None if is_unknown(cell) else table.number(cell) for cell in cells]
        except ValueError:
            pass
    return [cell or None for cell in cells]
