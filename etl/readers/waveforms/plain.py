"""Plain columns of numbers. Any table could pass for them, so they are read only with --columns."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from sitelake.etl.metadata.channels import DIRECTIONS, parse_axis
from sitelake.etl.readers.content import Content, Remark, Row, Told
from sitelake.etl.readers.tables.cells import Cells
from sitelake.etl.readers.tables.values import parse_time
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import check_ending, even_rate, real
from sitelake.etl.readers.waveforms.rows import titles_and_rows
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError, listing

HEADER, TIME, SKIP = "header", "time", "-"

_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "utc": 1.0, "ms": 1e-3}
_NAMES = {"S": "180", "W": "270", "D": "DOWN", "1": "H1", "2": "H2"}
_NO_UNIT = ("", "-", "count", "counts", "v", "mv")
_SAME_RATE = 1e-3


def parse_columns(text: str) -> list[str]:
    """What --columns says each one holds: `time`, an axis, or `-` for nothing of use."""
    if (words := text.lower().replace(",", " ").split()) == [HEADER]:
        return words
    try:
        roles = [x if x == SKIP else _role(x) for x in words]
    except ValueError:
        roles = []
    if not _are_sound(roles):
        raise InputError(
            f"--columns {text} should name each column once, as time,N,E,Z with - for one to "
            "skip; or be `header` if a row names them"
        )
    return roles


def parse_start(text: str, zone: tzinfo = UTC) -> datetime:
    try:
        return parse_time(text, zone=zone)
    except ValueError as error:
        raise InputError(f"--start-time {text} {error}") from None


def read(data: bytes, told: Told) -> Content:
    text = decode(data)
    titles, lines = titles_and_rows(text)
    check_ending(text)
    numbers, rows = [x.number for x in lines], [x.cells for x in lines]
    roles, remarks = parse_columns(told.columns), list[Remark]()
    headings = _headings(titles, len(rows[0]))
    if roles == [HEADER]:
        roles = _roles_of(headings, remarks)
    if len(roles) == 1 and len(rows[0]) > 1:
        rows, numbers = _in_reading_order(rows, numbers)
    for number, row in zip(numbers, rows, strict=True):
        if len(row) != len(roles):
            raise InputError(
                f"line {number:,} has {len(row)} values, and the columns are {', '.join(roles)}"
            )
    columns = dict(zip(roles, zip(*rows, strict=True), strict=True))
    units = dict(zip(roles, (unit for _, unit in headings), strict=False))
    clock = _clock(columns.get(TIME), units.get(TIME, ""), numbers, told)
    traces = [
        Trace(
            None,
            "surface",
            _NAMES.get(role, role),
            data=_floats(cells, numbers),
            **clock,
            **_aim(role),
            **_unit(units.get(role, "")),
        )
        for role, cells in columns.items()
        if role not in (TIME, SKIP)
    ]
    rests_on = repr((told.columns, told.rate_hz, told.start_time))
    return Content("columns", "waveforms", traces, remarks=remarks, rests_on=rests_on)


def _role(name: str) -> str:
    """From `t`, `NS` or `acc_north`. A bare number or X could point anywhere."""
    if re.fullmatch(r"(?i)t|(date|elapsed)?[ _]?time(stamp)?([ _](s|sec|utc))?|sec(ond)?s?", name):
        return TIME
    try:
        return parse_axis(re.sub(r"(?i)^(h|[beh][hln])(?=[nez12]$)", "", name))
    except ValueError:
        return parse_axis(re.sub(r"(?i)^(acc|vel|dis)[a-z]*[ _.-]+", "", name))


def _are_sound(roles: Sequence[str]) -> bool:
    named = [x for x in roles if x != SKIP]
    return len(set(named)) == len(named) and bool(set(named) - {TIME})


def _headings(titles: Sequence[Cells], width: int) -> list[tuple[str, str]]:
    """Each column's name and unit, from the last title, or from the last two if one holds units."""
    rows = [
        [(x[1], x[2] or "") for cell in cells if (x := _HEADING.fullmatch(cell))]
        for cells in titles[-2:]
        if len(cells) == width
    ]
    if len(rows) == 2 and _is_unit("".join(rows[1][-1])):
        return [(name, own or "".join(unit)) for (name, own), unit in zip(*rows, strict=True)]
    return rows[-1] if rows else []


def _is_unit(text: str) -> bool:
    try:
        _unit(text)
    except InputError:
        return False
    return True


def _roles_of(headings: Sequence[tuple[str, str]], remarks: list[Remark]) -> list[str]:
    roles = []
    for name, _ in headings:
        try:
            roles.append(SKIP if name.isdecimal() else _role(name))
        except ValueError:
            roles.append(SKIP)
        if roles[-1] == SKIP:
            remarks.append(Remark("unused", "column", name, "its heading names no direction"))
    # Beside X and Y, Z is no more than the third axis of the recorder.
    if not _are_sound(roles) or (SKIP in roles and len(set(roles) - {TIME, SKIP}) < 3):
        said = f"the headings {listing(x for x, _ in headings)} do" if headings else "its titles do"
        raise InputError(
            f"{said} not tell each column's direction; give them, as --columns time,N,E,Z"
        )
    return roles


def _in_reading_order(
    rows: list[list[str]], numbers: list[int]
) -> tuple[list[list[str]], list[int]]:
    """One channel, several values to a line. Fewer than five would more likely be components."""
    if len(rows[0]) < 5 or any(len(x) != len(rows[0]) for x in rows[:-1]):
        return rows, numbers
    return [[x] for row in rows for x in row], [
        n for n, row in zip(numbers, rows, strict=True) for _ in row
    ]


def _floats(cells: Sequence[str], numbers: Sequence[int]) -> np.ndarray:
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = real(cell)
        except ValueError:
            raise InputError(f"line {numbers[i]:,}: {cell[:30]!r} is not a number") from None
    return values


def _clock(cells: Sequence[str] | None, unit: str, numbers: Sequence[int], told: Told) -> Row:
    """--start-time is that of the first sample, wherever a column of seconds begins."""
    start = parse_start(told.start_time) if told.start_time else None
    given = float(told.rate_hz) if told.rate_hz else None
    if not cells:
        if not given:
            raise InputError("it has no column of times; give --rate-hz")
        return timing(start) | {"sampling_rate_hz": given}
    if ":" in cells[0]:
        try:
            stamps = [parse_time(x.replace("/", "-")) for x in cells]
        except ValueError as error:
            raise InputError(f"a value in its column of times {error}") from None
        start, times = (
            start or stamps[0],
            np.array([(x - stamps[0]) / timedelta(seconds=1) for x in stamps]),
        )
    elif unit.lower() in _SECONDS:
        times = _floats(cells, numbers) * _SECONDS[unit.lower()]
    else:
        raise InputError(
            f"its times are in {unit!r}; give them in s, or skip them and give --rate-hz"
        )
    if not (rate := even_rate(times)):
        steps = np.diff(times)
        odd = int(np.abs(steps - np.median(steps)).argmax())
        raise InputError(
            f"its time steps are unequal: {steps[odd]:g} s before line {numbers[odd + 1]:,}, and "
            f"mostly {np.median(steps):g} s; resample it, or split it there"
        )
    if given and abs(given / rate - 1) > _SAME_RATE:
        raise InputError(f"its times give {rate:g} Hz, and --rate-hz {given:g}; drop one")
    return timing(start) | {"sampling_rate_hz": rate}


def _aim(role: str) -> Row:
    return dict(zip(("azimuth_deg", "dip_deg"), DIRECTIONS[role], strict=True))


def _unit(text: str) -> Row:
    if text.lower() in _NO_UNIT:
        return {}
    return dict(zip(("unit", "scale"), parse_unit(text), strict=True))
