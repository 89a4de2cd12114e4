"""Numbers, angles and times as people type them. What is ambiguous is refused."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from dateutil import parser

JST = timezone(timedelta(hours=9))
ZONES = {"UTC": UTC, "GMT": UTC, "Z": UTC, "UT": UTC, "JST": JST}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d+)\s*[°ºo:d ]\s*([\d.,]+)\s*['′’:m ]?\s*(?:([\d.,]+)\s*(?:\"|”|′′|''|s)?)?"
)
_YEAR_LAST = re.compile(r"(\d{1,2})([./ -]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_TIME_OF_DAY = re.compile(r"\d+:\d\d[:\d.]*(\s?[+-][\d:]+)?")
_OFFSET = re.compile(r"(UTC?|GMT|JST)?\s*([+-]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?")
_NAME_AND_OFFSET = re.compile(r"(?i)(:\d\d[\d.]*\s*(?:[AP]M)?)\s*(?![AP]M)([A-Z]+[+-]\d[\d:]*)")
_AS_ISO = "write it as 2024-04-02T04:24:00Z"


def within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError(f"is outside {low:g} to {high:g}")
    return value


def whole(text: str) -> str:
    """`12.0` as `12`."""
    return re.sub(r"^(\d+)\.0$", r"\1", text)


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell proves, if it proves one: `1,5` does, `1,500` does not."""
    for mark in ".,":
        if re.fullmatch(rf"[+-]?\d*\{mark}\d+", text) and not _GROUPED[mark].fullmatch(text):
            return mark
    return None


def parse_number(text: str, decimal_mark: str | None = ".", *, proven: bool = False) -> float:
    """Read a number. `1,500` needs the table's decimal mark, and is thousands only if that is proven."""
    plain = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)
    if "." in plain and "," in plain:
        whole, mark, fraction = plain.rpartition(max(".,", key=plain.rfind))
        if not _GROUPED["," if mark == "." else "."].fullmatch(whole):
            raise ValueError("is not a number")
        plain = f"{re.sub('[.,]', '', whole)}.{fraction}"
    else:
        for mark in ".,":
            if mark != decimal_mark and _GROUPED[mark].fullmatch(plain):
                if not proven:
                    raise ValueError(
                        f"is ambiguous, as '{mark}' may mark decimals or thousands; "
                        "use one decimal mark throughout, and no thousands separator"
                    )
                plain = plain.replace(mark, "")
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError("is not a number")
    return float(plain)


def parse_angle(text: str, hemispheres: str) -> float:
    """Degrees from `35.32`, `35.32N`, `N35°19.0'` or `35 19 00 S`. `hemispheres` is NS or EW.

    >>> parse_angle("W117°30.0'", "EW")
    -117.5
    """
    letter = re.fullmatch(rf"([{hemispheres}])\s*(.*)|(.*?)\s*([{hemispheres}])", text.upper())
    body = ((letter[2] or letter[3] or "") if letter else text).lower().strip()
    if letter and body.startswith("-"):
        raise ValueError("has both a sign and a hemisphere")
    sign = -1 if letter and (letter[1] or letter[4]) == hemispheres[1] else 1
    if parts := _SEXAGESIMAL.fullmatch(body):
        minutes, seconds = (parse_number((x or "0").replace(",", ".")) for x in parts.groups()[2:])
        if minutes >= 60 or seconds >= 60:
            raise ValueError("has 60 or more minutes or seconds")
        degrees = int(parts[2]) + minutes / 60 + seconds / 3600
        return -degrees if parts[1] == "-" else sign * degrees
    return sign * parse_number(body.rstrip("°ºo ").replace(",", "."))


def add_minutes(degrees: float, minutes: str, seconds: str) -> float:
    """Degrees with the minutes and seconds of other columns. -0 counts as negative."""
    try:
        parts = [parse_number(x.rstrip("'′\"").replace(",", ".")) for x in (minutes, seconds)]
    except ValueError:
        raise ValueError("has minutes or seconds that are not numbers") from None
    if not all(0 <= x < 60 for x in parts):
        raise ValueError("has minutes or seconds outside 0 to 60")
    angle = math.copysign(int(abs(degrees)) + parts[0] / 60 + parts[1] / 3600, degrees)
    if degrees.is_integer():
        return angle
    if abs(angle - degrees) > 1 / 60:
        raise ValueError("has a fraction, and other minutes beside it")
    return degrees


def in_hemisphere(degrees: float, text: str, beside: str, heading: str, hemispheres: str) -> float:
    """An angle's sign, by its own letter, else the one `beside` it, else its heading's S or W."""
    own = re.search(rf"^[{hemispheres}]|[{hemispheres}]$", text.upper())
    negative = math.copysign(1, degrees) < 0
    if beside:
        if beside not in tuple(hemispheres):
            raise ValueError(f"has the hemisphere '{beside}'")
        if (own and own[0] != beside) or (negative and beside == hemispheres[0]):
            raise ValueError(f"contradicts the hemisphere {beside} beside it")
        return -abs(degrees) if beside == hemispheres[1] else degrees
    if not heading or own:
        return degrees
    if degrees < 0:
        raise ValueError(f"is ambiguous, as it is negative under a heading of {hemispheres[1]}")
    return -degrees


def day_first_in(text: str) -> bool | None:
    """Whether a date proves that days come first (`25/03/2024`, `01.02.2024`) or months do."""
    date = _year_last(text)
    if date and (int(date[1]) > 12 or date[2] == "."):
        return True
    return False if date and int(date[3]) > 12 else None


def parse_zone(text: str) -> tzinfo:
    """`JST`, `+09:00`, `UTC+9`, `9` or `Asia/Tokyo`. Abbreviations such as CST name several."""
    name = text.upper().replace("日本時間", "JST")
    if name in ZONES:
        return ZONES[name]
    if parts := _OFFSET.fullmatch(name):
        hours = int(parts[3]) + int(parts[4] or 0) / 60 + float(parts[5] or 0)
        if parts[1] == "JST" and hours == 9:  # POSIX writes JST-9.
            return JST
        # An unsigned 540 could be minutes.
        if parts[1] != "JST" and hours <= 14 and (parts[2] or not parts[4]):
            return timezone(timedelta(hours=-hours if parts[2] == "-" else hours))
    elif "/" in text:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text)
    raise ValueError(f"is in the unknown time zone '{text}'; give an offset, such as +09:00")


def at_midnight(text: str) -> str:
    """Give a date alone its time of day."""
    alone = len(re.findall(r"\d+|[A-Za-z]+", text)) <= 3 and not re.search(r":|\d{9}|\dT\d", text)
    return f"{text} 00:00" if alone else text


def parse_time(text: str, day_first: bool | None = None, zone: tzinfo | str = UTC) -> datetime:
    """A date with a time of day, in UTC. `zone` applies where the text names none."""
    text = re.sub(r"(:\d\d),(\d)", r"\1.\2", text)
    if named := _NAME_AND_OFFSET.search(text):  # dateutil would turn the sign round
        offset = datetime.min.replace(tzinfo=parse_zone(named[2])).strftime("%z")
        text = text.replace(named[0], named[1].rstrip() + offset)
    text = re.sub("[年月]", "-", re.sub("[時分]", ":", text)).replace("日", " ").rstrip(":秒")
    if not re.search(r"\d:\d\d|\d{8}T?\d{6}", text):
        raise ValueError(f"is not a date with a time of day; {_AS_ISO}")
    if re.search(r"(?<![\d:])\d\d?:\d\d\.\d", text):
        raise ValueError(f"is ambiguous, as a spreadsheet shows minutes and seconds so; {_AS_ISO}")
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = _parse_loosely(text, day_first)
    if time.year < 100:
        raise ValueError(f"has a two-digit year; {_AS_ISO}")
    if not time.tzinfo:
        time = time.replace(tzinfo=parse_zone(zone) if isinstance(zone, str) else zone)
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise ValueError(f"is ambiguous, as the clocks changed then; {_AS_ISO}")
    try:
        return time.astimezone(UTC)
    except OverflowError:
        raise ValueError(f"is not a time; {_AS_ISO}") from None


def _date_in(text: str) -> str:
    """The text from the date's first digit on, without the time of day."""
    return re.sub(r"^\D+", "", _TIME_OF_DAY.sub("", text))


def _year_last(text: str) -> re.Match[str] | None:
    return _YEAR_LAST.match(_date_in(text))


def _parse_loosely(text: str, day_first: bool | None) -> datetime:
    date = _year_last(text)
    if (date and len(date[4]) == 2) or re.match(
        r"\d\d?([./ -])\d\d?\1\d(?!\d)|\d{6}(?!\d)", _date_in(text)
    ):
        raise ValueError(f"has a two-digit year; {_AS_ISO}")
    if date and day_first is None and int(date[1]) != int(date[3]):
        raise ValueError(f"could be day/month or month/day; {_AS_ISO}")

    def named_zone(name: str | None, offset: int | None) -> timezone | int | None:
        if offset is None and name is not None and name not in ZONES:
            raise ValueError(name)
        return ZONES.get(name or "") if offset is None else offset

    try:  # Two different defaults show up any part that the text leaves out.
        first, second = (
            parser.parse(
                text, default=default, dayfirst=bool(date and day_first), tzinfos=named_zone
            )
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
    except (ValueError, OverflowError):
        raise ValueError(f"is not a time; {_AS_ISO}") from None
    if first != second:
        raise ValueError(f"lacks part of its date; {_AS_ISO}")
    result: datetime = first
    return result
