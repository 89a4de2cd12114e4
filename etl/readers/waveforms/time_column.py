"""The rate and the start of plain columns, from their column of times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from sitelake.etl.readers.tables.headings import zone_in
from sitelake.etl.readers.tables.values import JST, day_first_in, parse_time
from sitelake.etl.readers.waveforms.headers import even_rate
from sitelake.etl.readers.waveforms.rows import floats
from sitelake.lake.errors import InputError

_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIX = "unix|posix"
HEADING = re.compile(
    rf"(?i)(?:t|(?:date|elapsed|{_UNIX})?[ _]?time(?:stamp)?|{_UNIX})"
    rf"(?:[ _]({'|'.join(_SECONDS)})|[ _](?:utc|gmt|jst))?|(sec)(?:ond)?s?"
)
_NO_UNIT = ("", "-", "utc")
_SAME_RATE = 1e-3


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    start: datetime | None = None
    zoned: bool = False
    """Whether the file says what zone `start` was written in."""


def read_clock(
    cells: Sequence[str],
    headings: Sequence[tuple[str, str]],
    line_numbers: Sequence[int],
    given_hz: float | None,
) -> Clock:
    """`headings` are the name and the bracket of each column that the cells were joined from."""
    if not cells:
        if not given_hz:
            raise InputError("it has no column of times; give --rate-hz")
        return Clock(given_hz)
    start: datetime | None
    if ":" in cells[0]:
        times_s, start, zoned = _stamps(cells, headings)
    else:
        name, unit = headings[-1] if headings else ("", "")
        times_s = _seconds(floats(cells, line_numbers), name, unit.lower(), given_hz)
        # Other numbers of this size count from 1900, 1904 or 1980, so the heading must say it.
        zoned = bool(re.search(_UNIX, name.lower()))
        start = datetime.fromtimestamp(times_s[0], UTC) if zoned else None
    if not (rate := even_rate(times_s)):
        steps = np.diff(times_s)
        odd = int(np.abs(steps - np.median(steps)).argmax())
        raise InputError(
            f"its time steps are unequal: {steps[odd]:g} s before line {line_numbers[odd + 1]:,}, "
            f"and mostly {np.median(steps):g} s; resample it, or split it there"
        )
    if given_hz and abs(given_hz / rate - 1) > _SAME_RATE:
        raise InputError(f"its times give {rate:g} Hz, and --rate-hz {given_hz:g}; drop one")
    return Clock(rate, start, zoned)


def _stamps(
    cells: Sequence[str], headings: Sequence[tuple[str, str]]
) -> tuple[np.ndarray, datetime, bool]:
    """Seconds from the first, the first, and whether it or a heading names a zone."""
    zones = (
        # An abbreviation that is not known, such as PST, is passed on to be refused.
        zone_in(f"{name} ({bracket})") or "".join(re.findall(r"^[A-Z]{2,4}T$", bracket))
        for name, bracket in headings
    )
    zone, day_first = next(filter(None, zones), ""), day_first_in(cells[0])
    texts = [x.replace("/", "-") for x in cells]
    try:
        stamps = [parse_time(x, day_first, zone or UTC) for x in texts]
    except ValueError as error:
        raise InputError(f"a value in its column of times {error}") from None
    zoned = bool(zone) or stamps[0] == parse_time(texts[0], day_first, JST)
    return np.array([(x - stamps[0]) / timedelta(seconds=1) for x in stamps]), stamps[0], zoned


def _seconds(times: np.ndarray, name: str, unit: str, given_hz: float | None) -> np.ndarray:
    if unit in _NO_UNIT:
        named = HEADING.fullmatch(name.lower())
        unit = (named and (named[1] or named[2])) or ""
    if unit in _SECONDS:
        return np.asarray(times * _SECONDS[unit])
    remedy = "put s or ms in their heading, as `time (ms)`, or skip them and give --rate-hz"
    if unit:
        raise InputError(f"its times are in {unit!r}; {remedy}")
    # Such steps are more often milliseconds, or a count of the rows.
    if not given_hz and (step := float(np.median(np.diff(times)))) >= 1:
        raise InputError(f"its times have no unit, and go in steps of {step:g}; {remedy}")
    return times
