"""What a lake holds, and what its tables mean."""

from dataclasses import dataclass

import polars as pl
import pyarrow as pa

from sitelake.lake.errors import counted
from sitelake.lake.manifest import FORMAT_VERSION
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import TABLES, table_named

_SQL_TYPES = {
    "string": "VARCHAR",
    "double": "DOUBLE",
    "float": "FLOAT",
    "int32": "INTEGER",
    "int64": "BIGINT",
    "bool": "BOOLEAN",
    "timestamp[us, tz=UTC]": "TIMESTAMPTZ",
}


@dataclass(frozen=True, repr=False)
class Status:
    """What a lake holds."""

    format_version: int
    tables: pl.DataFrame
    """table, rows, files, size_mb."""
    recipes: dict[str, int]
    """The number of records that each recipe has been computed for."""
    results: pl.DataFrame
    """method, run_id, started, stale."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Status":
        rows = [
            (
                name,
                sum(f.rows for f in files),
                len(files),
                round(sum(f.size for f in files) / 1e6, 2),
            )
            for name in TABLES
            if (files := snapshot.manifest.files_of(name))
        ]
        schema = {"table": pl.String, "rows": pl.Int64, "files": pl.Int64, "size_mb": pl.Float64}
        computed = snapshot.scan("windows").group_by("recipe").agg(pl.col("record_id").n_unique())
        recipes = dict(computed.sort("recipe").collect().rows())
        return cls(
            FORMAT_VERSION, pl.DataFrame(rows, schema, orient="row"), recipes, snapshot.results()
        )

    def summary(self) -> list[str]:
        lines = [f"Lake format {self.format_version}, {self.tables['size_mb'].sum():,.1f} MB"]
        lines += [f"Recipe {name}: {counted(n, 'record')}" for name, n in self.recipes.items()]
        for method, run_id, started, stale in self.results.iter_rows():
            state = "stale: the data have changed since; run it again" if stale else "up to date"
            lines.append(f"Result {method}: run {run_id}, {started:%Y-%m-%d %H:%M} UTC, {state}")
        return lines

    def __repr__(self) -> str:
        sizes = [f"  {name:<22}{rows:>14,}" for name, rows, *_ in self.tables.iter_rows() if rows]
        return "\n".join([*self.summary(), "Rows:", *sizes])


def describe_tables(snapshot: Snapshot | None, only: str | None) -> pl.DataFrame:
    """A row for each column. With a lake, the user's own station columns are among them."""
    rows = []
    for table in [table_named(only)] if only else TABLES.values():
        rows += [(table.name, x.name, sql_type(x.type), x.description) for x in table.columns]
        if table.open_ended and snapshot:
            for name, kind in snapshot.scan(table.name).collect_schema().items():
                if name not in table.schema.names:
                    sql = "DOUBLE" if kind.is_numeric() else "VARCHAR"
                    rows.append((table.name, name, sql, "From your station table."))
    return pl.DataFrame(rows, ["table", "column", "type", "description"], orient="row")


def sql_type(kind: pa.DataType) -> str:
    return f"{sql_type(kind.value_type)}[]" if pa.types.is_list(kind) else _SQL_TYPES[str(kind)]
