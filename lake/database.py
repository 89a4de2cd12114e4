"""DuckDB over a snapshot: every table is a view, and views and macros are made at first need."""

import re
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import duckdb
import polars as pl
import pyarrow as pa

from sitelake.lake.errors import QueryError
from sitelake.lake.memory import MB, budget, in_words
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.views import Definitions, table_views

T = TypeVar("T")
_BYTES_A_THREAD = 120 * MB
_COMMENT = re.compile(r"^\s*--.*$", re.MULTILINE)
_DATA = re.compile(r'"[^"\n]*"|\[.*\]|(?<=_committed\()\'[\w/]+')
"""Columns' names, lists and paths, in which a word is not the name of a view."""
_CREATED = re.compile(
    r"create\s+(?:or\s+replace\s+)?(?:temp\w*\s+)?(?:table|view|(macro|function))\s+"
    r"(?:if\s+not\s+exists\s+)?\"?(\w+)"
)


def connection(spill: str | None = None) -> duckdb.DuckDBPyConnection:
    """In memory and in UTC. It never downloads an extension."""
    spill = spill or str(Path(tempfile.gettempdir()) / f"sitelake-{uuid.uuid4().hex}")
    made = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": spill})
    return made.execute("SET TimeZone = 'UTC'; SET parquet_metadata_cache = true")


def names_in(sql: str, known: Collection[str]) -> list[str]:
    """The views and macros that a text mentions. A table and a macro may share a name."""
    words = re.findall(r"(\w+)\"?\s*(\(?)", _COMMENT.sub("", sql).lower())
    names = (word + bracket if word + bracket in known else word for word, bracket in words)
    return [name for name in dict.fromkeys(names) if name in known]


def in_order(
    names: Collection[str], definitions: Definitions, made: Collection[str] = ()
) -> dict[str, str]:
    """The statements that create these, each after those that it needs."""
    statements: dict[str, str] = {}
    seen = set(made)

    def add(name: str) -> None:
        if name not in seen:
            seen.add(name)
            statement = definitions[name]()
            for other in names_in(_DATA.sub("", statement), definitions):
                add(other)
            statements[name] = statement

    for name in names:
        add(name)
    return statements


class Database:
    """A private connection, within the command's memory. It spills to a temporary folder."""

    def __init__(
        self, snapshot: Snapshot, define: Callable[[Snapshot], Definitions] = table_views
    ) -> None:
        self.snapshot, self._define, self._definitions = snapshot, define, define(snapshot)
        self._spill = tempfile.TemporaryDirectory(prefix="sitelake-")
        self._connection = connection(self._spill.name)
        self._connection.execute("SET python_enable_replacements = false")
        self._budget = budget()
        self._limits = self._budget.database_limits
        [(self._cores,)] = self._connection.execute("SELECT current_setting('threads')").fetchall()
        self._take_next_limit()
        self._made: set[str] = set()
        self._parts = snapshot.store.parts(self._connection)
        self._thread = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._connection.close()
        self._spill.cleanup()

    def begin_closing(self) -> None:
        """Freeing its memory takes a while, in which the caller can do something else."""
        self._thread.submit(self._connection.close)

    def advance(self, snapshot: Snapshot) -> None:
        """See a later commit, keeping the temporary tables."""
        changed = {x.table for x in {*snapshot.manifest.files} ^ {*self.snapshot.manifest.files}}
        self.snapshot, self._definitions = snapshot, self._define(snapshot)
        for name in changed & self._made:
            if not self._is_in_parts(name):
                self._connection.execute(self._definitions[name]())

    def take_all_memory(self) -> None:
        """For a user's statements, which it may not be safe to try twice."""
        while self._limits:
            self._take_next_limit()

    def make_room(self) -> None:
        """Move the temporary tables to disk, ahead of work in NumPy. They return as they are read."""
        with suppress(duckdb.OutOfMemoryException):
            self._connection.execute(f"SET memory_limit = '{self._limit // 8}B'")
        self._connection.execute(f"SET memory_limit = '{self._limit}B'")

    def attach(self, name: str, frame: Any) -> None:
        """Make a Polars, pandas or Arrow frame visible as a table."""
        self._connection.register(name, frame)
        self._made.add(name.lower())

    def ready_for(self, sql: str) -> duckdb.DuckDBPyConnection:
        """The connection, with every view that the text can need, of files that are on this machine."""
        self._prepare(sql)
        if self._parts:
            self._parts.fetch_whole(self.snapshot, sql)
        return self._connection

    def run(self, sql: str, parameters: Mapping[str, Any] | None = None) -> pl.DataFrame:
        """Run statements, each with the `$parameters` that it names, and return the last result."""

        def work() -> pl.DataFrame:
            relation = self._execute(sql, parameters or {})
            return pl.DataFrame() if relation is None else _to_polars(relation.to_arrow_table())

        return self._waiting_for(lambda: self._with_room(work), sql)

    def stream(self, sql: str, rows: int = 1_000_000) -> Iterator[pa.Table]:
        """The result of a query in parts."""
        rows = min(rows, max(self._budget.block // 100, 2048))

        def start() -> tuple[Iterator[pa.RecordBatch], pa.RecordBatch | None]:
            batches = iter(self._execute(sql, {}).to_arrow_reader(rows))
            return batches, next(batches, None)

        batches, batch = self._waiting_for(lambda: self._with_room(start), sql)
        while batch is not None:
            yield pa.table(batch)
            batch = self._waiting_for(lambda: next(batches, None), sql)

    def _take_next_limit(self) -> None:
        self._limit = limit = self._limits.pop(0)
        threads = min(self._cores, max(1, limit // _BYTES_A_THREAD))
        self._connection.execute(f"SET memory_limit = '{limit}B'; SET threads = {threads}")

    def _with_room(self, work: Callable[[], T]) -> T:
        """What cannot spill is tried again with more memory, if there is more."""
        while True:
            try:
                return work()
            except (duckdb.Error, OSError) as error:
                if not (self._limits and _lacks_memory(error)):
                    raise
            self._take_next_limit()

    def _waiting_for(self, work: Callable[[], T], sql: str) -> T:
        """On another thread, since DuckDB does not always heed Ctrl-C on its caller's."""
        task = self._thread.submit(work)
        try:
            while not task.done():  # With Polars loaded, a signal ends no wait that has no limit.
                wait([task], 0.05)
            return task.result()
        except (duckdb.Error, OSError) as error:
            if _lacks_memory(error):
                raise QueryError(self._too_little(error)) from error
            if isinstance(error, OSError):
                raise
            raise self._explained(error, sql) from error
        finally:
            while not task.done():
                self._connection.interrupt()
                if self._parts:
                    self._parts.interrupt()
                wait([task], 0.05)

    def _execute(self, sql: str, parameters: Mapping[str, Any]) -> Any:
        self._prepare(sql)
        relation = None
        for statement in self._connection.extract_statements(sql):
            bound = {k: v for k, v in parameters.items() if k in statement.named_parameters}
            if self._parts:
                self._parts.fetch_for(self.snapshot, statement.query, bound or None)
            relation = self._connection.sql(statement.query, params=bound or None)
        return relation

    def _prepare(self, sql: str) -> None:
        """A view costs a file read, so make only those that a statement can need."""
        words = set(re.findall(r"\w+", _COMMENT.sub("", sql).lower()))
        everything = any(
            word in {"show", "information_schema", "query", "query_table"} or "duckdb_" in word
            for word in words
        )
        self._made |= {name + "(" * bool(macro) for macro, name in _CREATED.findall(sql.lower())}
        self._create(names_in(sql, self._definitions))
        for name in self._definitions if everything else ():
            # The user's own table may hide one that this is built on.
            with suppress(duckdb.BinderException, duckdb.CatalogException):
                self._create([name])

    def _create(self, names: Collection[str]) -> None:
        def statement_of(name: str) -> str:
            return "" if self._is_in_parts(name) else self._definitions[name]()

        definitions: Definitions = {name: partial(statement_of, name) for name in self._definitions}
        for name, statement in in_order(names, definitions, self._made).items():
            self._connection.execute(statement)
            self._made.add(name)

    def _is_in_parts(self, name: str) -> bool:
        return bool(self._parts and self._parts.take(self.snapshot, name))

    def _too_little(self, error: Exception) -> str:
        if "max_temp_directory_size" in str(error):
            return (
                f"the query has filled {tempfile.gettempdir()} with what --memory has no room for; "
                "raise that, or set TMPDIR to a larger disk"
            )
        return (
            f"the query needs more than the {in_words(self._budget.limit)} that "
            f"{self._budget.bound_by} allows; raise that, or select fewer records"
        )

    def _explained(self, error: duckdb.Error, sql: str) -> QueryError:
        """DuckDB's own message, with the tables or columns that there are to choose from."""
        lines = [str(error)]
        if isinstance(error, duckdb.BinderException):
            for name in sorted(names_in(sql, [x for x in self._made if x[-1] != "("])):
                with suppress(duckdb.Error):
                    lines.append(f"{name} has: {', '.join(self._connection.view(name).columns)}")
        elif isinstance(error, duckdb.CatalogException) and "Table" in lines[0]:
            names = (x.replace("(", "()") for x in self._definitions if x[0] != "_")
            shown = ", ".join(x for x in names if not x.endswith("_history"))
            lines = [re.sub(r"\nDid you mean.*", "", lines[0]), f"Tables: {shown}"]
        return QueryError("\n".join(lines))


def _lacks_memory(error: Exception) -> bool:
    """Through Arrow's reader, only the words of DuckDB's error arrive."""
    return isinstance(error, duckdb.OutOfMemoryException) or "Out of Memory Error" in str(error)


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
