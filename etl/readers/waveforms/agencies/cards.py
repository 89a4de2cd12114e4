"""Text as Fortran writes it: lines in a set order, and numbers in fields that may touch."""

import re
from collections.abc import Sequence

import numpy as np

from sitelake.etl.readers.content import Remark
from sitelake.etl.readers.text import decode
from sitelake.lake.errors import InputError

_NOT_NUMERIC = re.compile(r"[^-+.\dEeDd ]", re.ASCII)
_EXPONENT = str.maketrans("Dd", "EE")


class Cards:
    """A file's lines, taken from the top. Each complaint names its line."""

    def __init__(self, data: bytes) -> None:
        self._lines = [x.rstrip() for x in decode(data).rstrip("\x1a\0 \t\n").split("\n")]
        self.taken = 0

    def more(self) -> bool:
        """Whether anything follows. Blank lines are skipped."""
        while self.taken < len(self._lines) and not self._lines[self.taken]:
            self.taken += 1
        return self.taken < len(self._lines)

    def peek(self) -> str:
        return self._lines[self.taken] if self.taken < len(self._lines) else ""

    def lines(self, count: int) -> list[str]:
        if not 0 <= count <= len(self._lines) - self.taken:
            raise InputError(f"the file ends at line {len(self._lines):,}; download it again")
        self.taken += count
        return self._lines[self.taken - count : self.taken]

    def until(self, pattern: str, what: str) -> list[str]:
        """The lines before the next that starts so, which is taken too."""
        start = re.compile(pattern, re.IGNORECASE)
        for number in range(self.taken, len(self._lines)):
            if start.match(self._lines[number]):
                return self.lines(number + 1 - self.taken)[:-1]
        raise InputError(f"{what} is missing; download it again")

    def at_most(self, count: int) -> list[str]:
        return self.lines(min(count, len(self._lines) - self.taken))

    def rest(self) -> list[str]:
        return self.at_most(len(self._lines))

    def surplus(self, most_lines: int) -> list[Remark]:
        """The lines after the last stated sample, which are left out."""
        name, count = f"lines from {self.taken + 1:,}", len(self.rest())
        if count > most_lines:
            raise InputError(f"{count:,} lines lie beyond the header's count; download it again")
        return [Remark("unused", "part", name, "they are beyond the header's count")] * bool(count)

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        [line] = self.lines(1)
        if not (found := re.match(pattern, line, re.IGNORECASE)):
            raise InputError(
                f"line {self.taken:,} should be {what}, and is {line[:60]!r}; download it again"
            )
        return found

    def numbers(self, count: int, width: int, what: str = "samples") -> np.ndarray:
        """The next `count` numbers. Zeros may fill up their last line."""
        if count < 1 or width < 1:
            raise InputError(f"the header announces {count} {what}; download it again")
        first = self.peek()
        # Some writers announce one width and use another. The first line shows that.
        if len(first) % width and (words := len(first.split())) and not len(first) % words:
            width = len(first) // words
        end, found = self.taken, 0
        while found < count and end < len(self._lines):
            if not (line := self._lines[end]) or _NOT_NUMERIC.search(line):
                break
            found, end = found + len(line) // width, end + 1
        before = self.taken
        values = fields(self.lines(end - before), width, before)
        if len(values) < count or values[count:].any():
            there = f" before line {end + 1:,}, {self.peek()[:40]!r}" if self.peek() else ""
            raise InputError(
                f"{len(values):,} {what}{there}, but the header says {count:,}; download it again"
            )
        return values[:count]


def fields(lines: Sequence[str], width: int, lines_before: int) -> np.ndarray:
    """All the numbers of some lines, each right-aligned in `width` columns.

    >>> fields([" -0.006100.005", "   1E+2"], 7, 0).tolist()
    [-0.006, 100.005, 100.0]
    """
    try:
        return _parsed(lines, width)
    except ValueError:
        for number, line in enumerate(lines, lines_before + 1):
            try:
                _parsed([line], width)
            except ValueError:
                raise InputError(
                    f"line {number:,} is not numbers of {width} columns each: {line[:80]!r}; "
                    "download it again"
                ) from None
        raise


def numbered(values: np.ndarray, *unknown: float) -> dict[int, float]:
    """A header's known values, counted from 1 as the formats' manuals do."""
    return {i: x for i, x in enumerate(values.tolist(), 1) if x not in unknown and abs(x) < 1e20}


def _parsed(lines: Sequence[str], width: int) -> np.ndarray:
    text = "".join(lines)
    if _NOT_NUMERIC.search(text) or any(not x or len(x) % width for x in lines):
        raise ValueError
    values = np.frombuffer(text.translate(_EXPONENT).encode(), f"S{width}").astype(float)
    if not np.isfinite(values).all():
        raise ValueError
    return values
