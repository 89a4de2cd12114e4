"""What a table and a column are. The tables themselves are declared in `tables/`."""

from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

TEXT = pa.string()
REAL = pa.float64()
SINGLE = pa.float32()
INTEGER = pa.int32()
LONG = pa.int64()
BOOLEAN = pa.bool_()
TIME = pa.timestamp("us", tz="UTC")
_SQL_TYPES = {
    TEXT: "VARCHAR",
    pa.large_string(): "VARCHAR",
    REAL: "DOUBLE",
    SINGLE: "FLOAT",
    INTEGER: "INTEGER",
    LONG: "BIGINT",
    BOOLEAN: "BOOLEAN",
    TIME: "TIMESTAMPTZ",
}


def sql_type(kind: pa.DataType) -> str:
    if pa.types.is_struct(kind):
        return f"STRUCT({', '.join(f'{x.name} {sql_type(x.type)}' for x in kind)})"
    return f"{sql_type(kind.value_type)}[]" if pa.types.is_list(kind) else _SQL_TYPES[kind]


def list_of(item: pa.DataType, *, nulls: bool = True) -> pa.DataType:
    """A list type, named as Parquet names it. One with no NULL in it is quicker to read."""
    return pa.list_(pa.field("element", item, nulls))


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    description: str
    since: int = 1
    """The lake format that added it."""

    def described(self, description: str) -> "Column":
        """The same column, with the meaning that it has in another table."""
        return Column(self.name, self.type, description)


@dataclass(frozen=True)
class Table:
    name: str
    row: str
    """What one row is."""
    columns: tuple[Column, ...]
    order: tuple[str, ...] = ()
    """The sort order within a file, which lets a query skip row groups."""
    row_group_rows: int = 122_880
    open_ended: bool = False
    """Keeps further columns of the user's after its own."""

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    def added_after(self, format_version: int) -> pa.Schema:
        """The columns that a file of that format lacks."""
        return pa.schema([(x.name, x.type) for x in self.columns if x.since > format_version])

    def conform(self, data: pa.Table) -> pa.Table:
        """Give `data` this table's columns and types. An absent column is NULL, and so is NaN."""
        given = dict(zip(data.column_names, data.columns, strict=True))
        extra = [name for name in given if self.schema.get_field_index(name) < 0]
        if extra and not self.open_ended:
            raise ValueError(f"{self.name} has no column {extra[0]}")
        columns = {
            field.name: _finite(_cast(given[field.name], field.type))
            if field.name in given
            else pa.nulls(len(data), field.type)
            for field in self.schema
        }
        return pa.table(columns | {name: data[name] for name in extra})


def _cast(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Text that comes with a dictionary keeps it, which saves Parquet making one."""
    encoded = kind == TEXT and values.type == pa.dictionary(INTEGER, TEXT)
    return values if values.type == kind or encoded else values.cast(kind)


def _finite(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pa.types.is_floating(values.type):
        return values
    import pyarrow.compute as pc

    finite = pc.is_finite(values)
    return values if pc.all(finite, min_count=0).as_py() else pc.if_else(finite, values, None)
