"""California's CSMIP (DMG) volumes 1 and 2, and Chile's RENADIC, which is a volume 1."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from sitelake.etl.readers.content import SPECTRA, Content, PassedOver, Remark, Row
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards
from sitelake.etl.readers.waveforms.agencies.pairs import evenly_sampled
from sitelake.etl.readers.waveforms.agencies.wording import (
    NUMBER,
    instant,
    magnitude_in,
    number_in,
    place_in,
    stated,
)
from sitelake.etl.readers.waveforms.headers import check_length, check_peak, full_year
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(
    r"(?i)(?:response.*spectr.*\n(?:.*\n){0,3}?\s*)?(?:un)?corrected accelerogram.*\n"
    r"(?:.*\n){0,7}?\s*station (?:no|id)\b"
)

_TEXT_LINES, _NUMBER_LINES = {1: 13, 2: 25}, {1: 14, 2: 20}
_TIME = (
    r"(\d\d?)[-/] ?(\d\d?)[-/] ?(\d{4}|\d\d?),? +"
    r"(\d\d?): ?(\d\d?)(?:: *(\d*\.?\d+))?[:. ]*\(?([A-Z]*)"
)
_HOURS_AHEAD = {"UTC": 0, "GMT": 0, "UT": 0, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6}
_HOURS_AHEAD |= {"AKST": -9, "AKDT": -8, "HST": -10}


def read(data: bytes) -> Content:
    cards, channels, remarks = Cards(data), [], list[Remark]()
    while cards.more():
        if re.match(r"(?i)\s*response", cards.peek()):
            raise PassedOver(SPECTRA)
        title = cards.expect(r"\s*(un)?corrected accelerogram", "a channel's first")
        volume = 1 if title[1] else 2
        text = "\n".join([title.string, *cards.lines(_TEXT_LINES[volume] - 1)])
        cards.lines(_NUMBER_LINES[volume])  # Old files leave most of them at zero.
        samples, first_s = (_uncorrected if volume == 1 else _corrected)(cards, text)
        cards.expect("/&", "the channel's end, /&")
        renadic = "RENADIC" in text.upper()
        label = stated(r"^\s*Chan\w* *(\d+) *: *(\d+ *Deg\w*|\w+)", text, "the channel")
        if label[2].upper() == "INTC":
            remarks.append(Remark("unused", "trace", "INTC", "it is no channel of ground motion"))
            continue
        fields = _renadic(text, remarks) if renadic else _event(text, remarks)
        fields["start_time"] += timedelta(seconds=first_s)
        aim = mounting.direction("NS" if label[2].upper() == "NZ" else label[2])
        trace = Trace(sensor="", **_station(text), **fields, **samples, **aim)
        channels.append((trace, int(label[1]), text))
    if not channels:
        raise InputError("it holds no channel of ground motion")
    name = "RENADIC" if renadic else "CSMIP"
    return Content(
        f"{name} V{volume}", "waveforms", _with_sensors(channels), remarks=[*dict.fromkeys(remarks)]
    )


def _uncorrected(cards: Cards, text: str) -> tuple[Row, float]:
    """The samples in g, and the time of the first."""
    count, first_s = int(stated(r"No\. of Points *= *(\d+)", text, "the count")[1]), 0.0
    if re.search("(?i)points", cards.peek()):
        samples = _series(cards, 9, "g")
        values = samples["data"]
        check_length(len(values), count)
    else:
        tenths = stated(r"sec and g(/10)?", text, "the unit")[1]
        times, values = cards.numbers(2 * count, 7, "times and samples").reshape(-1, 2).T
        values = values / 10 if tenths else values
        even, rate = evenly_sampled(times, values)
        samples, first_s = _in("g") | {"data": even, "sampling_rate_hz": rate}, float(times[0])
    if peak := re.search(rf"(?i)\bMax *= *({NUMBER}) *g", text):
        check_peak(values * samples["scale"] / _in("g")["scale"], peak[1])
    return samples, first_s


def _corrected(cards: Cards, text: str) -> tuple[Row, float]:
    samples = _series(cards, 10, "cm/s2")
    while re.match(r"(?i)\s*\d+ points of (veloc|displ)", cards.peek()):
        _series(cards, 10, "cm")
    if peak := re.search(rf"(?i)Peak acceleration *= *({NUMBER}) *cm", text):
        check_peak(samples["data"] * samples["scale"] * 100, peak[1])
    if band := re.search(r"(?i)filtered with.*?\bat\b(.*)", text):
        corners = [float(x) for x in re.findall(r"\d*\.?\d+", band[1])]
        if len(corners) in (2, 4):  # Of two ramps, the inner ends count.
            low, high = corners[1:3] if len(corners) == 4 else corners
            samples |= {"band_low_hz": low or None, "band_high_hz": high or None}
    return samples, 0.0


def _series(cards: Cards, usual_width: int, usual_unit: str) -> Row:
    """Samples under a line that announces them."""
    line = cards.expect(r"\s*(\d+) .*points", "the count of the samples")
    rate = number_in(line.string, r"\bat", "pts/sec")
    if not rate and not (step := number_in(line.string, r"\bat", "sec")):
        raise InputError(f"line {cards.taken:,} gives no rate: {line.string[:80]!r}")
    width = re.search(r"(?i)\(\d+[fe](\d+)\.\d+\)", line.string)
    unit = re.search(r"(?i)(?:units of|units:|, in) *([\w/]+)", line.string)
    return _in(unit[1] if unit else usual_unit) | {
        "data": cards.numbers(int(line[1]), int(width[1]) if width else usual_width),
        "sampling_rate_hz": rate or 1 / (step or 1),
    }


def _in(unit: str) -> Row:
    return dict(zip(("unit", "scale"), parse_unit(unit), strict=True))


def _station(text: str) -> Row:
    line = stated(r"^\s*Station (?:No|Id)\b\.?(.*)", text, "the station")[1]
    code = re.match(r"[\s:]*(\w+)(?![\w.])", line)
    return {"station_id": code[1] if code else None} | place_in(line)


def _event(text: str, remarks: list[Remark]) -> Row:
    start, origin = (_time(x, text, remarks) for x in ("(?:Start|Trigger) time", "Origin"))
    title = re.search(r"(?i)uncorrected accelerogram.*\n(.*)", text)
    line = "".join(re.findall(r"(?im)^\s*Hypocent.*", text)[:1])
    place = place_in(line, "event_")
    return (
        timing(start, origin, title[1][:50] if title else "")
        | place
        | {
            "event_depth_km": number_in(line, r"\bH *=") if place else None,
            "event_magnitude": magnitude_in(line),
        }
    )


def _renadic(text: str, remarks: list[Remark]) -> Row:
    """Its origin is only the recorder's own time, and 1 January 1980 a clock that was never set."""
    start = _time("(?:Start|Trigger) time", text, remarks)
    unset = start and (start.year, start.month, start.day) == (1980, 1, 1)
    return timing(start) | ({"has_clock": False} if unset else {})


def _time(label: str, text: str, remarks: list[Remark]) -> datetime | None:
    if not (found := re.search(rf"(?i){label}[^:\n]*: *{_TIME}", text)) or not int(found[1]):
        return None
    month, day, year, hour, minute, second, zone = found.groups("0")
    if not zone:
        reason = "it names no zone, and is taken as UTC; an override's clock_offset_s corrects it"
        remarks.append(Remark("doubted", "part", found[0].strip(), reason))
    elif zone.upper() not in _HOURS_AHEAD:
        raise InputError(f"the header's {found[0]!r} is in a time zone that is not known")
    ahead = timezone(timedelta(hours=_HOURS_AHEAD.get(zone.upper(), 0)))
    in_full = re.search(rf", ((?:19|20){year:0>2})\b", text)
    return instant(
        in_full[1] if in_full else full_year(year), month, day, hour, minute, second, zone=ahead
    )


def _with_sensors(channels: list[tuple[Trace, int, str]]) -> list[Trace]:
    """No code marks a structure. Its station has more than one sensor's channels, or one aloft."""
    aims = [(trace.station_id, trace.start_time, trace.channel) for trace, _, _ in channels]
    traces = []
    for trace, number, text in channels:
        said = re.search(r"(?i)Location: *(.*?)(?: {3}|$)", text, re.MULTILINE)
        location = said[1] if said else ""
        at_station = max(number_in(text, "Chns of") or 0, len(channels))
        on_structure = bool(
            len(set(aims)) < len(aims)
            or (location and at_station > 3)
            or mounting.is_aloft(location)
            or re.search(r"(?i)\d *DegR\b", text)
        )
        number = int(number_in(text, r"Sta Chn:") or number)
        traces.append(replace(trace, **mounting.sensor_at(location, number, on_structure)))
    return traces
