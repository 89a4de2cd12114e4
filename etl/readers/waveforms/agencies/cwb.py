"""Taiwan's CWB, now CWA: rows of time and three components in gal, timed in UTC+8."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np

from sitelake.etl.readers.content import Content, Row
from sitelake.etl.readers.waveforms.agencies.cards import Cards, fields
from sitelake.etl.readers.waveforms.agencies.wording import NUMBER, time_in
from sitelake.etl.readers.waveforms.headers import Header, check_length, check_peak, real
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(r"(?is)#\s*Earthquake Information\b.*?\n#\s*StationCode\s*:")

_ZONE = timezone(timedelta(hours=8))
_WIDTH = 10


def read(data: bytes) -> Content:
    cards, lines = Cards(data), []
    while cards.more() and cards.peek().lstrip().startswith("#"):
        lines += cards.lines(1)
    header = Header.of_lines([_tight(x) for x in lines], ":")
    before, rows = cards.taken, cards.rest()
    values = fields(rows, _WIDTH, before)
    if short := next((n for n, x in enumerate(rows, before + 1) if len(x) != 4 * _WIDTH), None):
        raise InputError(f"line {short:,} does not hold a time and 3 samples; download it again")
    times, *columns = values.reshape(-1, 4).T
    rate = header.value("SAMPLERATE(HZ)", real)
    # The length is given in whole seconds, so a few rows more are no fault.
    if len(rows) < (count := round(header.value("RECORDLENGTH(SEC)", real) * rate)):
        check_length(len(rows), count)
    if len(late := np.flatnonzero(np.abs((times - times[:1]) * rate - np.arange(len(rows))) > 0.5)):
        raise InputError(f"line {before + late[0] + 1:,} is out of step at {rate:g} Hz")
    names = re.findall(r"\b([UNE]) *\(([+-])\)", header.text("DATASEQUENCE") or "U(+) N(+) E(+)")
    if sorted(name for name, _ in names) != ["E", "N", "U"]:
        raise InputError(f"cannot read the header's DataSequence {header.text('DATASEQUENCE')!r}")
    for (name, _), column in zip(names, columns, strict=True):
        if ends := re.findall(NUMBER, header.text(f"AMPLITUDEMAX.{name}")):
            check_peak(column, max(ends, key=lambda x: abs(float(x))))
    # A triggered record is padded with zeros, which would pass for silence before P.
    if not len(live := np.flatnonzero(np.any(columns, axis=0))):
        raise InputError("all its samples are zero")
    unit, scale = parse_unit(re.split(r"[.\s]", header.text("AMPLITUDEUNIT") or "gal")[0])
    start = header.value("STARTTIME(GMT+08)", _time) + timedelta(seconds=live[0] / rate)
    magnitudes = (header.optional(f"MAGNITUDE({x})") for x in ("MW", "ML"))
    common: Row = {
        "event_origin_time": time_in(header.text("ORIGINTIME(GMT+08)"), _ZONE),
        "event_latitude": header.optional("EPICENTERLATITUDE(N)"),
        "event_longitude": header.optional("EPICENTERLONGITUDE(E)"),
        "event_depth_km": header.optional("DEPTH(KM)"),
        "event_magnitude": next(filter(None, magnitudes), None),
        "latitude": header.optional("STATIONLATITUDE(N)"),
        "longitude": header.optional("STATIONLONGITUDE(E)"),
    }
    station = header.text("STATIONCODE") or None
    traces = [
        Trace(
            station,
            "surface",
            name,
            start,
            rate,
            column[live[0] : live[-1] + 1] * (1 if sign == "+" else -1),
            scale=scale,
            unit=unit,
            **common,
        )
        for (name, sign), column in zip(names, columns, strict=True)
    ]
    return Content("CWB", "waveforms", traces)


def _tight(line: str) -> str:
    key, colon, value = line.partition(":")
    return re.sub(r"[\s#]", "", key) + colon + value


def _time(text: str) -> datetime:
    if not (time := time_in(text, _ZONE)):
        raise ValueError(text)
    return time
