"""Plain columns of numbers. Any table could pass for them, so they are read only with --columns."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, tzinfo

from sitelake.etl.metadata.channels import DIRECTIONS, parse_axis
from sitelake.etl.readers.content import ZONED, Content, Remark, Row, Told
from sitelake.etl.readers.tables.cells import Cells
from sitelake.etl.readers.tables.values import parse_time
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import check_ending
from sitelake.etl.readers.waveforms.rows import floats, titles_and_rows
from sitelake.etl.readers.waveforms.time_column import HEADING, read_clock
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError, listing

FORMAT = "columns"
HEADER, DATE, TIME, SKIP = "header", "date", "time", "-"

_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")
_NO_AXIS = {DATE, TIME, SKIP}
_NAMES = {"S": "180", "W": "270", "D": "DOWN", "1": "H1", "2": "H2"}
_NO_UNIT = ("", "-", "count", "counts", "v", "mv")


def parse_columns(text: str) -> list[str]:
    """What --columns says each one holds: `date`, `time`, an axis, or `-` for nothing of use."""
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
    timed = _timing_roles(columns)
    if DATE in columns and DATE not in timed:
        remarks.append(Remark("unused", "column", DATE, "no column gives only the time of day"))
    clock = read_clock(
        [" ".join(x) for x in zip(*(columns[x] for x in timed), strict=True)],
        [heading for role, heading in zip(roles, headings, strict=False) if role in timed],
        numbers,
        float(told.rate_hz) if told.rate_hz else None,
    )
    # --start-time is that of the first sample, wherever a column of times begins.
    start = parse_start(told.start_time) if told.start_time else clock.start
    traces = [
        Trace(
            None,
            "surface",
            _NAMES.get(role, role),
            data=floats(cells, numbers),
            sampling_rate_hz=clock.rate_hz,
            **timing(start),
            **_aim(role),
            **_unit(units.get(role, "")),
        )
        for role, cells in columns.items()
        if role not in _NO_AXIS
    ]
    rests_on = repr((told.columns, told.rate_hz, told.start_time))
    name = f"{ZONED} {FORMAT}" if clock.zoned and not told.start_time else FORMAT
    return Content(name, "waveforms", traces, remarks=remarks, rests_on=rests_on)


def _role(name: str) -> str:
    """From `t`, `NS` or `acc_north`. A bare number or X could point anywhere."""
    if HEADING.fullmatch(name):
        return TIME
    if name.lower() == DATE:
        return DATE
    try:
        return parse_axis(re.sub(r"(?i)^(h|[beh][hln])(?=[nez12]$)", "", name))
    except ValueError:
        return parse_axis(re.sub(r"(?i)^(acc|vel|dis)[a-z]*[ _.-]+", "", name))


def _timing_roles(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """The columns that, joined, give each row's time."""
    date, time = (columns.get(x, [""])[0] for x in (DATE, TIME))
    if date and re.match(r"\d\d?:", time):
        return [DATE, TIME]
    return [TIME] if TIME in columns else [DATE] * (":" in date)


def _are_sound(roles: Sequence[str]) -> bool:
    named = [x for x in roles if x != SKIP]
    return len(set(named)) == len(named) and bool(set(named) - _NO_AXIS)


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
    if not _are_sound(roles) or (SKIP in roles and len(set(roles) - _NO_AXIS) < 3):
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


def _aim(role: str) -> Row:
    return dict(zip(("azimuth_deg", "dip_deg"), DIRECTIONS[role], strict=True))


def _unit(text: str) -> Row:
    if text.lower() in _NO_UNIT:
        return {}
    return dict(zip(("unit", "scale"), parse_unit(text), strict=True))
