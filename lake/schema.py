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


def list_of(item: pa.DataType) -> pa.DataType:
    """A list type, named as Parquet names it."""
    return pa.list_(pa.field("element", item))


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    description: str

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

    def conform(self, data: pa.Table) -> pa.Table:
        """Give `data` this table's columns and types. An absent column is NULL, and so is NaN."""
        extra = [name for name in data.column_names if name not in self.schema.names]
        if extra and not self.open_ended:
            raise ValueError(f"{self.name} has no column {extra[0]}")
        columns = {
            field.name: _finite(data[field.name].cast(field.type))
            if field.name in data.column_names
            else pa.nulls(len(data), field.type)
            for field in self.schema
        }
        return pa.table(columns | {name: data[name] for name in extra})


def _finite(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pa.types.is_floating(values.type):
        return values
    import pyarrow.compute as pc

    return pc.if_else(pc.is_finite(values), values, None)
