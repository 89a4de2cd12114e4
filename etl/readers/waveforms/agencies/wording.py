"""What the agencies' headers say in words: times, places and magnitudes."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from sitelake.etl.readers.content import Row
from sitelake.lake.errors import InputError

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLACE = re.compile(
    rf"(?i)({NUMBER})\s*(?:LAT\.?\s*)?([NS])[\s,-]*({NUMBER})\s*(?:LONG?\.?\s*)?([EWO])"
)
_MAGNITUDE = re.compile(r"(?i)\bM([a-z]?)\s*[=:]?\s*(\d\.\d*)")
_SCALES = ("w", "", "l", "s", "b")


def stated(pattern: str, text: str, what: str) -> re.Match[str]:
    if not (found := re.search(pattern, text, re.IGNORECASE | re.MULTILINE)):
        raise InputError(f"cannot find {what} in the header; download it again")
    return found


def instant(*parts: float | str, zone: tzinfo = UTC) -> datetime:
    """Year, month, day, hour, minute and perhaps seconds, in UTC."""
    try:
        year, month, day, hour, minute = (int(x) for x in parts[:5])
        seconds = float(parts[5]) if len(parts) > 5 else 0.0
        if not 0 <= seconds < 61:
            raise ValueError
        start = datetime(year, month, day, hour, minute, tzinfo=zone)
        return (start + timedelta(seconds=seconds)).astimezone(UTC)
    except (ValueError, OverflowError):
        shown = " ".join(x if isinstance(x, str) else f"{x:g}" for x in parts)
        raise InputError(f"the header's time {shown} is impossible; download it again") from None


def time_in(text: str, zone: tzinfo = UTC) -> datetime | None:
    """The first time with its year in front, such as `2018/02/06-23:50:29.0`. Seconds may lack."""
    date = r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)"
    found = re.search(date + r"[-,T\s]+(\d\d?): ?(\d\d?)(?:: ?(\d+\.?\d*))?", text)
    return instant(*found.groups("0"), zone=zone) if found else None


def place_in(text: str, prefix: str = "") -> Row:
    """`latitude` and `longitude`, if given with their hemispheres. 0, 0 is a blank.

    >>> place_in("37.87N-27.59E"), place_in("17.3 LAT. N 99.1 LONG. O")["longitude"]
    ({'latitude': 37.87, 'longitude': 27.59}, -99.1)
    """
    if not (found := _PLACE.search(text)) or float(found[1]) == float(found[3]) == 0:
        return {}
    north, east = float(found[1]), float(found[3])
    return {
        f"{prefix}latitude": north if found[2] in "Nn" else -abs(north),
        f"{prefix}longitude": east if found[4] in "Ee" else -abs(east),
    }


def number_in(text: str, lead: str = "", trail: str = "") -> float | None:
    """The first number between these two patterns."""
    found = re.search(rf"{lead}\s*({NUMBER})\s*{trail}", text, re.IGNORECASE)
    return float(found[1]) if found else None


def magnitude_in(text: str) -> float | None:
    """Of several, the moment magnitude, and then the order of `_SCALES`."""
    found = {x.lower(): float(y) for x, y in reversed(_MAGNITUDE.findall(text)) if float(y)}
    return next((found[x] for x in (*_SCALES, *found) if x in found), None)
