"""Text to rows of cells. A cell is kept as written, and normalised only to be parsed."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sitelake.lake.errors import InputError

Cells = list[str]

SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)", re.IGNORECASE)
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "不明"}


class NotThisTable(InputError):
    """No header of the wanted layout was found."""


class Line(NamedTuple):
    number: int
    cells: Cells
    open_quote: bool = False


def split_rows(text: str, delimiter: str) -> Iterator[Line]:
    """The rows that hold anything. A quote that is not closed takes in only its own line."""
    lines = [*text.split("\n"), ""]
    start = width = 0
    while start < len(lines) - 1:
        cells, length = _row(lines, start, delimiter)
        open_quote = length > 1 and not _is_one_row(lines[start : start + length], delimiter, width)
        if open_quote:
            cells, length = lines[start].split(delimiter), 1
        cells = [_unwrapped(cell) for cell in cells]
        if any(normalised(cell) for cell in cells):
            width = max(width, len(cells))
            yield Line(start + 1, cells, open_quote)
        start += length


def normalised(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = re.sub("[\u200b-\u200f\ufeff]", "", re.sub("[−–]", "-", cell)).strip()
    return cell.removeprefix("'") if cell.count("'") == 1 else cell


def is_unknown(text: str) -> bool:
    return text.lower() in _UNKNOWN


def _row(lines: Sequence[str], start: int, delimiter: str) -> tuple[Cells, int]:
    """The row that begins at a line, and how many lines it takes."""
    rest = (lines[index] + "\n" for index in range(start, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error as error:
        if reader.line_num > 1:
            return [], reader.line_num
        raise NotThisTable(f"line {start + 1} cannot be read as a table: {error}") from None


def _is_one_row(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """Whether lines are a row with a line break in a cell, and not rows between stray quotes."""
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return width < 3 or sum(line.count(delimiter) >= width - 1 for line in lines) < 2


def _unwrapped(cell: str) -> str:
    """Without the marks by which a spreadsheet keeps leading zeros, or disarms a formula."""
    cell = cell.strip().strip("\0")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if re.match(r"'([=+@-]|\d[^']*$)", cell) else cell
