"""PEER's AT2, VT2 and DT2.

They give the earthquake's day, and some its time, but never the time of the first sample. The
record is put at that time, or else at midnight.
"""

import re
from datetime import UTC, datetime, timedelta

from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import check_length, full_year, real, samples
from sitelake.etl.readers.waveforms.trace import Trace, sensor_name
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_TITLE = re.compile(
    r"""(?ix) \s* (?P<name>.+?) [,\ ]\s* (?P<month>\d\d?) / (?P<day>\d\d?) / (?P<year>\d{4}|\d\d) \b
    (?: [\s,(-]+ (?:AT\s+)? (?P<hour>[01]\d|2[0-3]|\d(?=[:.h]|\d\d\b)) [:.h]? (?P<minute>[0-5]\d)
        (?: [:.m]? (?P<second>[0-5]\d(?:\.\d+)?) s? )?
        \s* (?P<half>[AP]M)? \s* \(? (?:UTC?|Z|LOCAL|[A-Z]{1,2}[SDM]T)? [)\s]*
      | [^,]* )
    ,\s* (?P<station>.+) ,\s* (?P<component>\w+) [^,]*"""
)
_SEED_CODE = re.compile(r"([BEHS][HLN][ENZ123])_?(\d\d)?")
_SIZE = re.compile(r"(?i)\s*(?:NPTS\s*=\s*)?(\d+)[,\s]+(?:DT\s*=\s*)?([\d.]+)")
_DIPS = {"UP": -90.0, "V": -90.0, "UD": -90.0, "VER": -90.0, "DWN": 90.0, "DOWN": 90.0}


def recognises(head: bytes) -> bool:
    return bool(
        re.match(r"\s*(PEER|PACIFIC ENGINEERING).*STRONG.MOTION", decode(head[:200]).upper())
    )


def read(data: bytes) -> list[Trace]:
    lines = decode(data).lstrip().split("\n", 4)
    if len(lines) < 5:
        raise InputError("the four header lines are not all there; download it again")
    title, size = _TITLE.fullmatch(lines[1]), _SIZE.match(lines[3])
    stated = re.search(r"(?i)UNITS OF\s+([\w/*^]+)", lines[2])
    if not title or not stated or not size:
        wrong = lines[1] if not title else lines[2] if not stated else lines[3]
        raise InputError(f"cannot read the header line {wrong.strip()[:80]!r}")
    month, day, year = title.group("month", "day", "year")
    try:
        date, rate = (
            datetime(full_year(year), int(month), int(day), tzinfo=UTC),
            1 / real(size[2]),
        )
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"cannot read the date {month}/{day}/{year}, or the step {size[2]}"
        ) from None
    # Fortran leaves no space before a minus sign.
    [values] = samples(re.sub(r"(?<=\d)-", " -", lines[4]))
    check_length(len(values), int(size[1]))
    unit, scale = parse_unit(stated[1])
    sensor, component = "surface", title["component"].upper()
    if code := _SEED_CODE.fullmatch(component):
        sensor, component = sensor_name(code[2] or "", code[1]), code[1]
    origin = date + _time_of_day(title) if title["hour"] else None
    return [
        Trace(
            " ".join(title["station"].replace(",", " ").split()),
            sensor,
            "V" if component in _DIPS else component,
            origin or date,
            rate,
            values,
            scale=scale,
            unit=unit,
            band_low_hz=_corner("HP", lines[2]),
            band_high_hz=_corner("LP", lines[2]),
            azimuth_deg=float(component) % 360 if component.isdecimal() else None,
            dip_deg=0.0 if component.isdecimal() else _DIPS.get(component),
            event_name=re.sub(r"\W+", "-", title["name"]).strip("-") + f"-{date:%Y%m%d}",
            event_origin_time=origin,
            has_clock=False,
        )
    ]


def _time_of_day(title: re.Match[str]) -> timedelta:
    hour = int(title["hour"])
    if title["half"]:
        hour = hour % 12 + 12 * (title["half"].upper() == "PM")
    return timedelta(hours=hour, minutes=int(title["minute"]), seconds=float(title["second"] or 0))


def _corner(name: str, line: str) -> float | None:
    """From `FILTER POINTS: HP=0.1 Hz LP=40.0 Hz`. No filter is 0, negative or a word."""
    found = re.search(rf"(?i)\b{name}\s*=\s*(\d*\.?\d+)", line)
    return (float(found[1]) or None) if found else None
