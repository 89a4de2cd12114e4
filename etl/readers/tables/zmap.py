"""ZMAP catalogues: longitude, latitude, year, month, day, magnitude, depth, hour, minute, second."""

import math
import re
from datetime import datetime, timedelta

from sitelake.etl.readers.content import Content
from sitelake.etl.readers.tables.catalogues import EVENTS, events_of
from sitelake.etl.readers.tables.cells import Cells
from sitelake.etl.readers.tables.unheaded import Unheaded, table_without_header
from sitelake.etl.readers.text import decode

_LINES_JUDGED = 20
_YEARS = range(1000, 2200)


def recognises(opening: str) -> bool:
    """It has no signature, so most of its first lines must hold a place and a true date."""
    lines = _lines("\n".join(opening.split("\n")[:_LINES_JUDGED]))
    return len(lines.rows) > len(lines.faults)


def read(data: bytes) -> Content:
    columns = ["origin_time", "latitude", "longitude", "depth_km", "magnitude"]
    return events_of(table_without_header(EVENTS, columns, _lines(decode(data)), "event"), "ZMAP")


def _lines(text: str) -> Unheaded:
    lines, width = Unheaded(), 0
    decimal_years = bool(re.search(r"(?m)^\s*(?:[^\s,]+[ \t,]+){2}\d{4}\.0*[1-9]", text))
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.strip("\x1a").replace(",", " ").split()) and words[0][0] not in "#%":
            with lines.reading(number, line, "a line of a ZMAP catalogue") as cells:
                cells += _event([float(x) for x in words], width or len(words), decimal_years)
                width = len(words)
    return lines


def _event(numbers: list[float], width: int, decimal_years: bool) -> Cells:
    """The seconds may lack, and errors may follow them."""
    longitude, latitude, year, month, day, magnitude, depth, hour, minute, *rest = numbers
    second = rest[0] if rest and not math.isnan(rest[0]) else 0.0
    # A decimal year, once rounded, can be the next one's.
    whole_year = int(year) - (decimal_years and month == 12 and year % 1 < 0.01)
    sound = len(numbers) == width and whole_year in _YEARS and 0 <= second < 61
    if not sound or any(x % 1 for x in (month, day, hour, minute)) or not abs(latitude) <= 90:
        raise ValueError
    time = datetime(whole_year, int(month), int(day), int(hour), int(minute))
    return [
        (time + timedelta(seconds=second)).isoformat(),
        *(f"{x:.6f}" for x in (latitude, longitude, depth, magnitude)),
    ]
