"""Every table of a lake, by name."""

from collections import UserDict
from collections.abc import Callable, Iterable
from functools import cached_property

from sitelake.lake import extensions
from sitelake.lake.errors import InputError, suggestion
from sitelake.lake.schema import Table
from sitelake.lake.tables import core, derived, inputs


class _Tables(UserDict[str, Table]):
    """Filled at first use, since the methods that declare tables import this package."""

    def __init__(self, tables: Callable[[], Iterable[Table]]) -> None:
        self._tables = tables

    @cached_property
    def data(self) -> dict[str, Table]:  # type: ignore[override]
        return {table.name: table for table in self._tables()}


class _AllTables(_Tables):
    def __getitem__(self, name: str) -> Table:
        """A worker writes only data, and so need not import the methods."""
        return DATA_TABLES.get(name) or self.data[name]

    def __contains__(self, name: object) -> bool:
        return name in DATA_TABLES or name in self.data


DATA_TABLES = {table.name: table for table in (*core.TABLES, *derived.TABLES, *inputs.TABLES)}
RESULT_TABLES = _Tables(lambda: extensions.result_tables())
TABLES = _AllTables(lambda: (*DATA_TABLES.values(), *RESULT_TABLES.values()))
HISTORY_TABLES = _Tables(lambda: (*RESULT_TABLES.values(), core.WARNINGS))
"""Those in which runs of analyses replace each other's rows."""


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise InputError(f"there is no table {name}; {suggestion(name, TABLES)}")
    return TABLES[name]
