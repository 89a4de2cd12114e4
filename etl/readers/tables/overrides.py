"""The table of overrides. One bad cell refuses it whole, since half a correction would mislead."""

from collections.abc import Sequence

from sitelake.etl.metadata.channels import parse_axis
from sitelake.etl.readers.content import Content, Remark, rows_of
from sitelake.etl.readers.tables.table import COORDINATES, STATION, Layout, read_table
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError, suggestion

_COLUMNS = {
    "match": ("file", "filename", "path", "pattern"),
    "since": ("from", "start", "starttime"),
    "until": ("to", "end", "endtime"),
    **STATION,
    "sensor": (),
    "axis": ("component",),
    "azimuth_deg": ("azimuth",),
    "dip_deg": ("dip",),
    "unit": ("units",),
    "gain": (),
    "sensitivity_only": ("usesensitivity", "sensitivityalone"),
    "clock_offset_s": ("clockoffset", "timeoffsets", "timeoffset"),
    **COORDINATES,
    "elevation_m": ("elevation", "elev"),
    "depth_m": ("depth",),
    "x_m": ("x", "easting", "eastingm"),
    "y_m": ("y", "northing", "northingm"),
}
GIVEN = Layout("a table of overrides", _COLUMNS, [("match",)])
FOUND = Layout(GIVEN.what, _COLUMNS | {"match": ()}, [("match", x) for x in list(_COLUMNS)[3:]])
_NOTES = ("note", "notes", "comment", "comments", "reason", "remark", "remarks", "why")


def read_override_table(data: bytes, layout: Layout = GIVEN) -> Content:
    table = read_table(data, layout)
    codes = zip(table.texts("network"), table.texts("station_id"), strict=True)
    settings: dict[str, Sequence[object]] = {
        "station_id": [f"{net}.{x}" if net and x and "." not in x else x for net, x in codes],
        "sensor": table.texts("sensor"),
        "axis": table.parsed("axis", parse_axis),
        "azimuth_deg": [x and x % 360 for x in table.numbers("azimuth_deg", -360, 360)],
        "dip_deg": table.numbers("dip_deg", -90, 90),
        "unit": table.parsed("unit", _unit),
        "gain": table.numbers("gain", -1e15, 1e15),
        "sensitivity_only": table.parsed("sensitivity_only", _truth),
        "clock_offset_s": table.numbers("clock_offset_s", -4e9, 4e9),
        **table.coordinates(),
        "elevation_m": table.numbers("elevation_m", -12_000, 9_000),
        "depth_m": table.numbers("depth_m", -1_000, 15_000),
        "x_m": table.numbers("x_m", -1e8, 1e8),
        "y_m": table.numbers("y_m", -1e8, 1e8),
    }
    rows = rows_of(
        {
            "line": [line for line, _ in table.rows],
            "match": table.required("match", table.texts("match")),
            "since": table.instants("since"),
            "until": table.instants("until"),
            **settings,
        }
    )
    remarks = [_unknown_column(x) for i, x in enumerate(table.header) if x and i not in table.used]
    for row in rows:
        for wrong, why in (
            (all(row[name] is None for name in settings), "it sets nothing"),
            (row["gain"] == 0, "a gain of 0 is impossible"),
            (
                row["since"] and row["until"] and row["since"] >= row["until"],
                "since is not before until",
            ),
            ((row["latitude"] is None) != (row["longitude"] is None), "it has half a position"),
        ):
            if wrong:
                unknown = "".join(f"; {x.name}: {x.reason}" for x in remarks if x.fate != "unused")
                raise InputError(f"line {row['line']}: {why}{unknown}")
    return Content("override table", "overrides", tables={"overrides": rows}, remarks=remarks)


def _unknown_column(name: str) -> Remark:
    if name.lower() in _NOTES:
        return Remark("unused", "column", name, "it is a note")
    return Remark("rejected", "column", name, f"it is no setting; {suggestion(name, _COLUMNS)}")


def _unit(text: str) -> str:
    try:
        parse_unit(text)
    except InputError:
        raise ValueError("is not a unit of ground motion, such as m/s, gal or g") from None
    return text


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "yes", "y", "1", "x", "false", "no", "n", "0"):
        raise ValueError("is neither true nor false")
    return text.lower()[0] in "ty1x"
