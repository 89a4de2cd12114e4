"""PEER's AT2, VT2 and DT2. They give the day but no time, so the record is put at its midnight."""

import re
from datetime import UTC, datetime

from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import check_length, real, samples
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_TITLE = re.compile(r"\s*(.+?)[, ]\s*(\d\d?)/(\d\d?)/(\d{4}|\d\d)\b[^,]*,\s*(.+),\s*(\w+)[^,]*")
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
    name, month, day, year, station, component = title.groups()
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 30 else 2000
        date, rate = (
            datetime(century + int(year), int(month), int(day), tzinfo=UTC),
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
    component = component.upper()
    seed_code = bool(re.fullmatch("[BEHS][HLN][ENZ12]", component))
    return [
        Trace(
            " ".join(station.replace(",", " ").split()),
            component[:2] if seed_code else "surface",
            "V" if component in _DIPS else component,
            date,
            rate,
            values,
            scale=scale,
            unit=unit,
            azimuth_deg=float(component) % 360 if component.isdecimal() else None,
            dip_deg=0.0 if component.isdecimal() else _DIPS.get(component),
            event_name=re.sub(r"\W+", "-", name).strip("-") + f"-{date:%Y%m%d}",
            has_clock=False,
        )
    ]
