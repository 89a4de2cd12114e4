"""Which of the lines under a header are data."""

import re
from collections.abc import Iterator, Mapping, Sequence

from sitelake.etl.readers.ledger import Fate
from sitelake.etl.readers.tables.cells import SPREADSHEET_ERROR, Cells, Line, normalised
from sitelake.etl.readers.tables.headings import Heading, key

_FURTHER_MAGNITUDE = ["author", "type", "mag"]
_NOTE = re.compile(r"(?i)stop|end|\W*[^\W\d].*[\s:].*|[*※注].*")


def faults(
    lines: Sequence[Line],
    header: Cells,
    places: Mapping[str, Heading],
    delimiter: str,
    notes_allowed: bool,
) -> Iterator[tuple[int, Fate, str]]:
    """The number of each line that is no row of data, with its fate and the reason."""
    used = [x.place for x in places.values()]
    least = len([name for name in header if name]) if delimiter == " " else max(used)
    repeats = [key(name) for name in header[-3:]] == _FURTHER_MAGNITUDE  # as ISC's rows do
    numbered = _is_numbered(lines)
    for number, cells, open_quote in lines:
        first, beyond = normalised(cells[0]), cells[len(header) :]
        short = len(cells) < least
        alone = len(header) > 1 and not any(cells[1:])
        is_value = SPREADSHEET_ERROR.fullmatch(first) or (numbered and re.match(r"#\d", first))
        if first.lstrip("# ") == normalised(header[0]) and cells[1:] == header[1:]:
            yield number, "unused", "it repeats the header"
        elif first.startswith(("#", "```")) and not is_value:
            yield number, "unused", "it is commented out"
        elif first.lower() == "total":
            yield number, "unused", "it is a row of totals"
        elif open_quote or any("\n" in cells[place] for place in used if place < len(cells)):
            yield number, "rejected", "a quote is not closed"
        elif notes_allowed and (short or alone) and _NOTE.fullmatch(first):
            yield number, "unused", "it is a note"
        elif short or (any(beyond) and not (repeats and _are_magnitudes(beyond))):
            reason = f"it has {len(cells)} cells, but the header has {len(header)}"
            remedy = "give every column a cell" if short else "quote a value with the delimiter"
            yield number, "rejected", f"{reason}; {remedy}"


def _is_numbered(lines: Sequence[Line]) -> bool:
    """Whether `#1` is how this table counts its rows. Among plain rows it marks a comment."""
    return all(
        x.cells[0].startswith("#") or x.cells[0].lower() == "total" or not any(x.cells[1:])
        for x in lines
    )


def _are_magnitudes(cells: Cells) -> bool:
    authors, values = cells[0::3], cells[2::3]
    return any(values) and not any(re.fullmatch(r"[\d.]+", author) for author in authors)
