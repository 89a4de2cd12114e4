"""HYPO71's summary lines and phase cards, as rows for the readers of catalogues and picks."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

from sitelake.etl.readers.content import Content, Remark
from sitelake.etl.readers.tables.catalogues import EVENTS, PICKS, events_of, picks_of
from sitelake.etl.readers.tables.cells import Cells
from sitelake.etl.readers.tables.unheaded import Unheaded, table_without_header
from sitelake.etl.readers.text import decode

_DAY = r"(?P<year>\d{4}|[ 1]?[ \d]\d)(?P<month>[ 01]\d)(?P<day>[ 0-3]\d)"
_MINUTE = r"(?P<hour>[ 0-2][ \d])(?P<minute>[ 0-5]\d)"
_SUMMARY = re.compile(
    rf" ?{_DAY} ?{_MINUTE}(?P<second>[ \d-]{{3}}\.\d\d)"
    r"(?P<lat>[ \d]{2}\d)(?P<ns>[-NS ])(?P<lat_min>[ \d]{2}\.\d\d)"
    r"(?P<lon>[ \d]{3}\d)(?P<ew>[-EW ])(?P<lon_min>[ \d]{2}\.\d\d)"
    r"(?P<depth>[ *\d-]{4}\.\d\d)(?:[ *][ A-Za-z][ \d-]{0,2}|$)"
)
_HEADER = re.compile(
    r"(?i)\s*DATE +ORIGIN +LAT(?:ITUDE)? *([NS])? +LONG?(?:ITUDE)? *([EW])? +DEPTH"
)
_CARD = re.compile(
    r"(?P<station>\w[\w ]{3})[ IEie?]P.(?P<weight>[ \d]).(?P<year>[ \d]\d)(?P<month>[ 01]\d)"
    rf"(?P<day>[ 0-3]\d){_MINUTE}(?P<second>[ \d]{{2}}[.\d]\d\d)"
)
_LINES_JUDGED = 3
_FIRST_YEAR = 1960
_UNWEIGHTED = "456789"


def is_summary(opening: str) -> bool:
    return any(_SUMMARY.match(x) for x in opening.split("\n")[:_LINES_JUDGED])


def is_phases(opening: str) -> bool:
    return bool(_CARD.match(opening))


def read_summary(data: bytes) -> Content:
    """The hemispheres are a line's own, else the header's, else north and west as in HYPO71."""
    lines, sides, guessed = Unheaded(), ("", ""), False
    for number, line in enumerate(decode(data).split("\n"), 1):
        if header := _HEADER.match(line):
            sides = (header[1] or "").upper(), (header[2] or "").upper()
        elif x := _SUMMARY.match(line.rstrip()):
            ns, ew = x["ns"].strip("- ") or sides[0], x["ew"].strip("- ") or sides[1]
            # In Hypoinverse's lines, which have the century, a blank does mean west.
            guessed |= not ew and (x["ew"] == "-" or len(x["year"]) < 4)
            size = line[x.end("depth") + 2 : x.end("depth") + 7].strip()
            with lines.reading(number, line, "a HYPO71 summary") as cells:
                if size and not re.fullmatch(r"-?\d*\.\d\d?", size):
                    raise ValueError
                cells += [
                    _time(x, x["second"]),
                    f"{x['lat']} {x['lat_min'].replace(' ', '0')} {ns or 'N'}",
                ]
                cells += [
                    f"{x['lon']} {x['lon_min'].replace(' ', '0')} {ew or 'W'}",
                    x["depth"].strip(" *"),
                ]
                cells.append(size if size and float(size) else "")  # No magnitude is written as 0.
        elif line.strip("\x1a \t"):
            lines.refuse(number, line, "a HYPO71 summary")
    columns = ["origin_time", "latitude", "longitude", "depth_km", "magnitude"]
    content = events_of(table_without_header(EVENTS, columns, lines, "event"), "HYPO71")
    reason = "none is stated, so west is taken; else put `DATE ORIGIN LAT N LONG E DEPTH` on top"
    doubts = [Remark("doubted", "part", "hemisphere", reason)] * guessed
    return replace(content, remarks=[*doubts, *content.remarks])


def read_phases(data: bytes) -> Content:
    """A card has a station's P and perhaps its S. A weight of 4 or more says not to use the time."""
    lines = Unheaded()
    for number, line in enumerate(decode(data).split("\n"), 1):
        if x := _CARD.match(line):
            with lines.reading(number, line, "a HYPO71 phase card") as cells:
                cells += _arrivals(x, line.ljust(40))
        elif line[:4].strip("\x1a \t"):  # A card with no station ends an event.
            lines.refuse(number, line, "a HYPO71 phase card")
    table = table_without_header(PICKS, ["station_id", "p_time", "s_time"], lines, "pick")
    for number, (_, *times) in table.rows:
        if not any(times):
            table.leave_out(number, "unused", "its weight says not to use it")
    return picks_of(table, "HYPO71 phases")


def _arrivals(card: re.Match[str], line: str) -> Cells:
    p = _time(card, card["second"]) if card["weight"] not in _UNWEIGHTED else ""
    # With a P weight of 9 the clock is wrong, and only S − P holds.
    has_s = line[31:36].strip(" 0.") and line[39] not in _UNWEIGHTED and card["weight"] != "9"
    if has_s and not re.fullmatch(r"[ \d.]{3}\d\d", line[31:36]):
        raise ValueError
    return [card["station"].strip(), p, _time(card, line[31:36]) if has_s else ""]


def _time(line: re.Match[str], seconds: str) -> str:
    """Seconds may pass 60, and have two decimals even without a point."""
    year, *parts = (int(line[x].strip() or 0) for x in ("year", "month", "day", "hour", "minute"))
    if year < 1000:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    month, day, hour, minute = parts
    elapsed = timedelta(seconds=float(seconds) / (1 if "." in seconds else 100))
    return (datetime(year, month, day, hour, minute) + elapsed).isoformat()
