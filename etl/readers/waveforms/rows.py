"""Finding the rows of numbers in a text, under whatever titles it has."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from sitelake.etl.readers.tables.cells import Cells, Line, NotThisTable, normalised
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import real
from sitelake.lake.errors import InputError

_SPACED = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?[T ]\d\d?:\S+|[-+]?\d*\.\d+(?:[eE][-+]?\d+)?(?=-\.?\d)|\S+(?:\s+[(\[]\S+)?"
)
"""A date with its time, a number that touches the next, or a word with its unit in brackets."""
_NO_VALUE = re.compile(r"(?i)[-+]?(nan|inf\w*)|#?n/a|#.*[!?]")
_MOST_TITLE_LINES, _LINES_JUDGED = 200, 20


def could_be_rows(head: bytes) -> bool:
    """Whether most of a file's first lines are numbers."""
    lines = decode(head[:8192]).split("\n")
    numeric = sum(bool(re.fullmatch(r'[-+\d.,;:|"\seETZ]*\d[,;"\s]*', x)) for x in lines)
    return 2 * numeric > max(len(lines), _LINES_JUDGED)


def titles_and_rows(text: str) -> tuple[list[Cells], list[Line]]:
    """Rows begin at the first line that is mostly numbers, and as wide as the next."""
    texts = [(n, normalised(x).replace('"', "")) for n, x in enumerate(text.split("\n"), 1)]
    texts = [(n, x.strip()) for n, x in texts if x.strip(",;| \t\x1a") and not x.startswith("```")]
    split = _splitter(
        "\n".join(x for _, x in texts[-_LINES_JUDGED:][len(texts[-_LINES_JUDGED:]) // 2 :])
    )
    lines = [Line(n, split(x)) for n, x in texts]
    alike = (
        _is_row(x.cells) and _is_row(y.cells) and len(x.cells) == len(y.cells)
        for x, y in pairwise(lines[:_MOST_TITLE_LINES])
    )
    if (first := next((i for i, found in enumerate(alike) if found), None)) is None:
        raise NotThisTable("--columns was given, but no two lines are like rows of numbers")
    if lines[first].cells == [str(len(lines) - first - 1)]:  # the count, over a single column
        first += 1
    # A damaged row at the top would pass for a title, and shift the start.
    for (number, cells, _), (_, line) in zip(lines[:first][-2:], texts[:first][-2:], strict=True):
        width = len(lines[first].cells)
        parted = width > 2 or (width == 2 and line[-1] in ",;")
        if parted and _is_row(cells) and len(cells) + 1 >= width and "." in "".join(cells):
            raise InputError(f"line {number:,} is not a full row of numbers: {line[:60]!r}")
    return [split(x.lstrip("#% ")) for _, x in texts[:first]], lines[first:]


def floats(cells: Sequence[str], line_numbers: Sequence[int]) -> np.ndarray:
    """Fortran's exponent `D` is read too."""
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = real(cell.replace("D", "E"))
        except ValueError:
            raise InputError(f"line {line_numbers[i]:,}: {cell[:30]!r} is not a number") from None
    return values


def _splitter(sample: str) -> Callable[[str], Cells]:
    """A comma marks decimals if something else parts the columns, and no number has a point."""
    delimiter = next((x for x in ";|\t" if x in sample), "")
    spaced = re.search(r"\d +[-+]?\d+,", re.sub(r" \d\d?:", "T", sample))
    decimal_comma = "." not in sample and bool(delimiter or spaced)
    if "," in sample and not delimiter and not decimal_comma:
        delimiter = ","

    def split(line: str) -> Cells:
        line = line.replace(",", ".") if decimal_comma else line
        if not delimiter:
            return _SPACED.findall(line)
        return [x.strip() for x in line.strip("|").rstrip(delimiter).split(delimiter)]

    return split


def _is_row(cells: Sequence[str]) -> bool:
    def is_value(cell: str) -> bool:
        digits = sum(map(str.isdigit, cell))
        return digits > sum(map(str.isalpha, cell)) or bool(_NO_VALUE.fullmatch(cell))

    return bool(cells) and cells[0][:2] != "# " and 2 * sum(map(is_value, cells)) > len(cells)
