"""Numbers, angles and times as people type them. What is ambiguous is refused."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone

from dateutil import parser

JST = timezone(timedelta(hours=9))
ZONES = {"UTC": UTC, "GMT": UTC, "Z": UTC, "UT": UTC, "JST": JST}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d+)\s*[°ºo:d ]\s*([\d.,]+)\s*['′’:m ]?\s*(?:([\d.,]+)\s*(?:\"|”|′′|''|s)?)?"
)
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")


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


def day_first_in(text: str) -> bool | None:
    """Whether a date proves that days come first (`25/03/2024`, `01.02.2024`) or months do."""
    date = _YEAR_LAST.match(text)
    if date and (int(date[1]) > 12 or date[2] == "."):
        return True
    return False if date and int(date[3]) > 12 else None


def parse_time(text: str, day_first: bool | None = None, zone: timezone = UTC) -> datetime:
    """A date with a time of day, in UTC. `zone` applies where the text names none."""
    text = re.sub(r"(:\d\d),(\d)", r"\1.\2", text)
    text = re.sub(r"\s*(?:UTC|GMT)(?=[+-]\d)", "", text)
    text = re.sub("[年月]", "-", re.sub("[時分]", ":", text)).replace("日", " ").rstrip(":秒")
    if not re.search(r"\d:\d\d|\d{8}T?\d{6}", text):
        raise ValueError("is not a date with a time of day; write it as 2024-04-02T04:24:00Z")
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = _parse_loosely(text, day_first)
    return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC)


def _parse_loosely(text: str, day_first: bool | None) -> datetime:
    date = _YEAR_LAST.match(text)
    if date and len(date[4]) == 2:
        raise ValueError("has a two-digit year; write it as 2024-04-02T04:24:00Z")
    if date and day_first is None and int(date[1]) != int(date[3]):
        raise ValueError("could be day/month or month/day; write it as 2024-04-02T04:24:00Z")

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
        raise ValueError("is not a time; write it as 2024-04-02T04:24:00Z") from None
    if first != second:
        raise ValueError("lacks part of its date; write it as 2024-04-02T04:24:00Z")
    result: datetime = first
    return result
