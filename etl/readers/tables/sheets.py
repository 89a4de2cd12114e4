"""Which sheet of a workbook holds which table."""

from collections.abc import Callable, Collection
from typing import TypeVar

from sitelake.etl.readers.content import NO_ROWS, PassedOver, Remark
from sitelake.etl.readers.tables.cells import NotThisTable
from sitelake.etl.readers.tables.workbooks import sheets
from sitelake.lake.errors import InputError, listing

T = TypeVar("T")

SHEET = "sheet "


def read_sheet(
    data: bytes, read: Callable[[bytes], T], taken: Collection[str] = ()
) -> tuple[str, T]:
    """The one visible sheet that `read` knows. Of two, either could be a discarded version."""
    found: dict[str, T | InputError] = {}
    refusals: list[InputError] = []
    for name, text in sheets(data).items():
        if text and name not in taken:
            try:
                found[name] = read(text)
            except PassedOver as reason:
                refusals.insert(0, reason)
            except NotThisTable as error:
                refusals.append(NotThisTable(f"{SHEET}{name}: {error}"))
            except InputError as error:
                found[name] = error
    if not found:
        raise refusals[0] if refusals else PassedOver(NO_ROWS)
    if len(found) > 1:
        raise InputError(
            f"sheets {listing(found)} hold the same kind of table; join them, or hide all but one"
        )
    [(name, table)] = found.items()
    if isinstance(table, InputError):
        raise InputError(f"{SHEET}{name}: {table}")
    return name, table


def unread(data: bytes, taken: Collection[str]) -> list[Remark]:
    return [
        Remark(
            "unused",
            "part",
            SHEET + name,
            "it holds no table that is wanted" if text else "it is hidden",
        )
        for name, text in sheets(data).items()
        if name not in taken
    ]
