"""Tables whose columns a format fixes. Their rows are checked and accounted for like any table's."""

from collections.abc import Iterator
from contextlib import contextmanager

from sitelake.etl.readers.ledger import Kind, Ledger
from sitelake.etl.readers.tables.cells import Cells
from sitelake.etl.readers.tables.columns import UserTable, and_most
from sitelake.etl.readers.tables.headings import Layout
from sitelake.lake.errors import InputError


class Unheaded:
    """A file's lines, each as cells or with its fault."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, Cells]] = []
        self.faults: dict[int, str] = {}

    @contextmanager
    def reading(self, number: int, line: str, what: str) -> Iterator[Cells]:
        """The cells to fill. A ValueError refuses the line."""
        cells: Cells = []
        try:
            yield cells
        except (ValueError, OverflowError):
            self.refuse(number, line, what)
        else:
            self.rows.append((number, [x.strip() for x in cells]))

    def refuse(self, number: int, line: str, what: str) -> None:
        self.faults[number] = f"it is not {what}: {line.strip()[:60]!r}"


def table_without_header(layout: Layout, columns: Cells, lines: Unheaded, kind: Kind) -> UserTable:
    if len(lines.faults) > len(lines.rows):
        number, fault = next(iter(lines.faults.items()))
        raise InputError(f"line {number}: {fault}{and_most(len(lines.faults))}")
    ledger = Ledger(kind, {n: f"line {n}" for n in (*dict(lines.rows), *lines.faults)})
    for number, fault in lines.faults.items():
        ledger.leave_out(number, "rejected", fault)
    return UserTable(layout, columns, layout.locate(columns) or {}, lines.rows, ",", ledger)
