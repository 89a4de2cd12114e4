"""DuckDB over a snapshot: every table is a view."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any, Self

import duckdb
import polars as pl
import pyarrow as pa

from sitelake.lake.errors import QueryError
from sitelake.lake.manifest import DataFile
from sitelake.lake.schema import sql_type
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import HISTORY_TABLES, TABLES


class Database:
    """A private, in-memory connection. It spills to a temporary folder, never into the lake."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._spill = tempfile.TemporaryDirectory(prefix="sitelake-")
        self._connection = duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                "python_enable_replacements": False,
                "temp_directory": self._spill.name,
            }
        )
        self._connection.execute("SET TimeZone = 'UTC'; SET parquet_metadata_cache = true")
        self._connection.execute((files("sitelake.lake") / "macros.sql").read_text("utf-8"))
        self._views: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()
        self._spill.cleanup()

    def advance(self, snapshot: Snapshot) -> None:
        """See a later commit, keeping the temporary tables."""
        self.snapshot = snapshot
        self._views.clear()

    def attach(self, name: str, frame: Any) -> None:
        """Make a Polars, pandas or Arrow frame visible as a table."""
        self._connection.register(name, frame)
        self._views.add(name)

    def run(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pl.DataFrame:
        """Run statements, each with the `$parameters` that it names, and return the last result."""
        try:
            relation = self._execute(sql, parameters or {})
            return pl.DataFrame() if relation is None else _to_polars(relation.to_arrow_table())
        except duckdb.Error as error:
            raise self._explained(error, sql) from error

    def stream(self, sql: str, rows: int = 1_000_000) -> Iterator[pa.Table]:
        """The result of a query in parts."""
        try:
            for batch in self._execute(sql, {}).to_arrow_reader(rows):
                yield pa.table(batch)
        except duckdb.Error as error:
            raise self._explained(error, sql) from error

    def _execute(self, sql: str, parameters: Mapping[str, Any]) -> Any:
        self._create_views(sql)
        relation = None
        for statement in self._connection.extract_statements(sql):
            bound = {k: v for k, v in parameters.items() if k in statement.named_parameters}
            relation = self._connection.sql(statement.query, params=bound or None)
        return relation

    def _create_views(self, sql: str) -> None:
        """A view costs a file read, so make only those that a statement can need."""
        words = _words(sql)
        everything = any(
            word in {"show", "information_schema", "query", "query_table"} or "duckdb_" in word
            for word in words
        )
        names = {*TABLES, "results", *(f"{name}_history" for name in HISTORY_TABLES)}
        for name in sorted((names if everything else names & words) - self._views):
            table = name.removesuffix("_history")
            if name == "results":
                self.attach(name, self.snapshot.results())
            elif name == table:
                self._create_view(name, table, self.snapshot.manifest.files_of(table))
            else:
                every_run = [f for f in self.snapshot.manifest.files if f.table == table]
                self._create_view(name, table, every_run)

    def _create_view(self, name: str, table: str, parts: Sequence[DataFile]) -> None:
        if not parts:
            self.attach(name, TABLES[table].schema.empty_table())
            return
        paths = [re.sub(r"[*?\[]", r"[\g<0>]", str(self.snapshot.root / f.path)) for f in parts]
        self._connection.unregister(name)
        rows = self._connection.read_parquet(paths, hive_partitioning=False)
        if later := TABLES[table].added_after(self.snapshot.manifest.format_version):
            nulls = (f"NULL::{sql_type(field.type)} AS {field.name}" for field in later)
            rows = rows.project(", ".join(["*", *nulls]))
        rows.create_view(name)
        self._views.add(name)

    def _explained(self, error: duckdb.Error, sql: str) -> QueryError:
        """DuckDB's own message, with the tables or columns that there are to choose from."""
        if isinstance(error, duckdb.InterruptException):
            raise KeyboardInterrupt
        lines = [str(error)]
        if isinstance(error, duckdb.BinderException):
            for name in sorted(self._views & _words(sql)):
                lines.append(f"{name} has: {', '.join(self._connection.view(name).columns)}")
        elif isinstance(error, duckdb.CatalogException) and "Table" in lines[0]:
            lines = [re.sub(r"\nDid you mean.*", "", lines[0]), f"Tables: {', '.join(TABLES)}"]
        return QueryError("\n".join(lines))


def _words(sql: str) -> set[str]:
    return set(re.findall(r"\w+", sql.lower()))


def _to_polars(table: pa.Table) -> pl.DataFrame:
    """Polars has no interval type and no repeated names, and sums should be plain numbers."""
    columns: dict[str, Any] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_interval(column.type):
            microseconds = [
                x and (x.months * 30 + x.days) * 86_400_000_000 + x.nanoseconds // 1000
                for x in column.to_pylist()
            ]
            column = pa.array(microseconds, pa.duration("us"))
        elif pa.types.is_decimal(column.type):
            try:
                column = column.cast(pa.float64() if column.type.scale else pa.int64())
            except pa.ArrowInvalid:
                column = column.cast(pa.float64())
        while name in columns:
            name += "_1"
        columns[name] = column
    return pl.DataFrame(pa.table(columns))
