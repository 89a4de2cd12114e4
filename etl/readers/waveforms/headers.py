"""What the text formats share: named header values, and columns of numbers."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from typing import TypeVar

import numpy as np

from sitelake.etl.readers.waveforms.trace import significant
from sitelake.lake.errors import InputError

T = TypeVar("T")

MOST_JITTER = 0.3
"""In steps. One lost row puts some time half a step off the line from the first to the last."""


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


def check_peak(values: np.ndarray, stated: str | float | None, step: float = 0.0) -> None:
    """A header's peak is good to its last printed digit, and may or may not include the offset."""
    if not stated or not (size := abs(float(stated))):
        return
    slack = 1e-3 * size + (last_digit(stated) if isinstance(stated, str) else step)
    peaks = [float(np.abs(values - offset).max()) for offset in (0, values.mean())]
    if all(abs(peak - size) > slack for peak in peaks):
        raise InputError(
            f"the samples peak at {peaks[0]:g}, but the header says {size:g}; download it again"
        )


def last_digit(number: str) -> float:
    return 10.0 ** int(Decimal(number).as_tuple().exponent)


def check_ending(text: str) -> None:
    """Where numbers are padded with zeros to one length, a shorter last one with no line end was cut."""
    *words, last = re.split(r"[\s,;]+", text[-400:])[1:] or [""]
    decimals = [x[1] for word in words if (x := re.fullmatch(r"[-+]?\d*\.(\d[-+\deE]*)", word))]
    lengths = set(map(len, decimals))
    padded = len(decimals) > 3 and len(lengths) == 1 and any(x.endswith("0") for x in decimals)
    if last and padded and len(last.partition(".")[2]) < min(lengths):
        raise InputError(f"the file ends within a number, {last!r}; download it again")


def even_rate(times_s: np.ndarray) -> float | None:
    """The rate, if the times are equally spaced but for rounding. It is as round as they allow.

    >>> even_rate(np.round(np.arange(500) / 128, 3)), even_rate(np.array([0, 1, 2, 4, 5]))
    (128.0, None)
    """
    elapsed, counts = times_s - times_s[:1], np.arange(len(times_s))
    if len(elapsed) < 2 or elapsed[-1] <= 0:
        return None
    rate = float(counts[-1] / elapsed[-1])
    if (jitter := np.abs(elapsed * rate - counts).max()) > MOST_JITTER:
        return None
    rounder = (significant(rate, digits) for digits in range(1, 10))
    return next(
        (x for x in rounder if np.abs(elapsed * x - counts).max() <= 2 * jitter + 1e-6), rate
    )


def full_year(year: str) -> int:
    """The first accelerogram is of 1933."""
    return int(year) + (0 if len(year) > 2 else 1900 if int(year) >= 30 else 2000)
