"""The Japan Meteorological Agency's acceleration CSV."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from sitelake.etl.readers.tables.values import JST
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import Header, real, samples, spaced_time
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_COLUMNS = re.compile(
    r"^\s*(NS|EW|UD)\s*,\s*(NS|EW|UD)\s*,\s*(NS|EW|UD)[ \t,]*$", re.MULTILINE | re.IGNORECASE
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=JST)


def recognises(head: bytes) -> bool:
    return decode(head[:80]).lstrip('" \n').upper().startswith("SITE CODE")


def read(data: bytes) -> list[Trace]:
    text = decode(data).replace('"', "")
    if separator := re.search(r"(?im)^\s*(?:NS|EW|UD) *([;\t])", text):  # saved by a spreadsheet
        text = re.sub(r"(?<=\d),(?=\d)", ".", text) if separator[1] == ";" else text
        text = text.replace(separator[1], ",")
    names = _COLUMNS.search(text)
    if not names or len(set(names.groups())) < 3:
        raise InputError("the line NS,EW,UD is missing")
    header = Header.of_lines(text[: names.start()].splitlines(), "=")
    unit, scale = header.value("UNIT", lambda text: parse_unit(text.partition("(")[0]))
    latitude, longitude = header.optional("LAT."), header.optional("LON.")
    fields = {
        "station_id": header.value("SITE CODE", lambda text: re.findall("^[0-9A-Za-z]+", text)[0]),
        "start_time": header.value("INITIAL TIME", lambda text: spaced_time(text, JST)),
        "sampling_rate_hz": header.value(
            "SAMPLING RATE", lambda x: real(x.lower().removesuffix("hz"))
        ),
        "latitude": latitude or None,
        "longitude": longitude or None,
    } | header.value("SITE CODE", _hypocentre)
    return [
        Trace(
            sensor="surface",
            channel=name.upper(),
            data=column,
            scale=scale,
            unit=unit,
            depth_m=0.0,
            **fields,
        )
        for name, column in zip(names.groups(), samples(text[names.end() :], 3), strict=True)
    ]


def _hypocentre(text: str) -> dict[str, Any]:
    """After the name may come latitude, longitude, depth, magnitude and a spreadsheet's date."""
    cells = [cell.strip() for cell in text.split(",")[1:6]]
    if len(cells) < 5 or not all(cells):
        return {}
    *place, days = map(real, cells)
    origin = _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400, 1))
    keys = ("event_latitude", "event_longitude", "event_depth_km", "event_magnitude")
    return dict(zip(keys, place, strict=True)) | {"event_origin_time": origin.astimezone(UTC)}
