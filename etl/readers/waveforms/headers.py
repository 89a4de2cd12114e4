"""What the text formats share: named header values, and columns of numbers."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta, timezone
from typing import TypeVar

import numpy as np

from sitelake.lake.errors import InputError

T = TypeVar("T")


class Header:
    """Values by key. A bad or missing one is refused by name."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    @classmethod
    def of_lines(cls, lines: list[str], separator: str) -> "Header":
        """From `KEY = value` lines in any order, case and spacing."""
        pairs = (line.partition(separator) for line in lines if not line.lstrip().startswith("#"))
        return cls({" ".join(key.upper().split()): value.strip(" \t,") for key, _, value in pairs})

    def value(self, key: str, parse: Callable[[str], T]) -> T:
        if key not in self._texts:
            raise InputError(f"the header lacks {key}")
        try:
            return parse(self._texts[key])
        except (ValueError, LookupError, ArithmeticError, TypeError):
            raise InputError(f"cannot read the header's {key} {self._texts[key][:60]!r}") from None

    def text(self, key: str) -> str:
        return self._texts.get(key, "")

    def optional(self, key: str) -> float | None:
        return self.value(key, real) if self.text(key) else None


def real(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def spaced_time(text: str, zone: timezone) -> datetime:
    """`2011 03 11 14 46 30.5`, in UTC."""
    *parts, seconds = text.split()
    year, month, day, hour, minute = map(int, parts)
    start = datetime(year, month, day, hour, minute, tzinfo=zone)
    return (start + timedelta(seconds=real(seconds))).astimezone(UTC)


def samples(text: str, columns: int = 1) -> np.ndarray:
    """Numbers separated by spaces or commas, shape (columns, rows). Every row must be whole."""
    if columns > 1:
        row = r"[ \t]*[^\s,]+" + r"(?:[ \t]*,[ \t]*|[ \t]+)[^\s,]+" * (columns - 1)
        if ragged := re.search(rf"^(?!(?:{row})?[ \t,]*$).+", text, re.MULTILINE):
            raise InputError(f"the row {ragged[0][:60]!r} does not hold {columns} samples")
        text = text.replace(",", " ")
    try:
        numbers = np.fromstring(text, sep=" ") if text.strip() else np.zeros(0)
    except ValueError:
        raise InputError("the samples are not all numbers; download it again") from None
    if not len(numbers) or len(numbers) % columns or not np.isfinite(numbers).all():
        raise InputError("the samples are missing, or not all numbers; download it again")
    return numbers.reshape(-1, columns).T


def check_length(found: int, stated: int) -> None:
    if found != stated:
        raise InputError(f"{found:,} samples, but the header says {stated:,}; download it again")
