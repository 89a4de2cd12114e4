"""Running a user's SQL so that it writes nothing, reads only the lake, and ends soon."""

import re
import threading
from collections.abc import Mapping
from typing import Any

import duckdb
import polars as pl

from sitelake.lake.database import Database
from sitelake.lake.errors import QueryError
from sitelake.lake.literals import literal
from sitelake.lake.tables import HISTORY_TABLES, TABLES

MOST_SPILL = "2GB"
_TEMPORARY = re.compile(
    r"(?:\s|--[^\r\n]*\n)*create\s+(?:or\s+replace\s+)?temp(?:orary)?\s+(?:view|table|macro)\s",
    re.IGNORECASE,
)
_TEXT = re.compile(r"'((?:[^']|'')*)'")


def confined(
    database: Database, sql: str, parameters: Mapping[str, Any], most_rows: int, most_s: float
) -> pl.DataFrame:
    """The first rows of the last statement. The database is of no other use afterwards."""
    *before, last = _statements(sql)
    bounded = "".join(f"{x}\n;\n" for x in before) + f"FROM (\n{last}\n) LIMIT {most_rows}"
    _statements(bounded)
    database.take_all_memory()
    connection = database.ready_for(bounded)
    connection.execute(
        f"SET allowed_paths = {literal(_files_of_views(connection))};"
        f"SET max_temp_directory_size = '{MOST_SPILL}'; SET autoload_known_extensions = false;"
        "SET enable_external_access = false; SET lock_configuration = true"
    )
    done, late = threading.Event(), threading.Event()

    def watch() -> None:
        """It goes on interrupting, since one that falls between two statements is lost."""
        while not done.wait(0.05 if late.is_set() else most_s):
            late.set()
            connection.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        return database.run(bounded, parameters)
    except QueryError as error:
        if late.is_set():
            raise QueryError(f"stopped after {most_s:g} s; `sitelake sql` has no limit") from None
        if isinstance(error.__cause__, duckdb.PermissionException):
            raise QueryError(
                "the console reads only the lake's tables; use `sitelake sql`"
            ) from None
        raise
    finally:
        done.set()
        watcher.join()


def _statements(sql: str) -> list[str]:
    """Without their semicolons. DuckDB would let COPY write over a file that it may read."""
    try:
        statements = duckdb.extract_statements(sql)
    except duckdb.Error as error:
        raise QueryError(str(error)) from None
    kinds = [x.type for x in statements]
    if kinds[-1:] != [duckdb.StatementType.SELECT] or not all(
        x.type == duckdb.StatementType.SELECT
        or (x.type == duckdb.StatementType.CREATE and _TEMPORARY.match(x.query))
        for x in statements
    ):
        raise QueryError(
            "the console only reads: it takes a SELECT, after any CREATE TEMP VIEW, TABLE or MACRO"
            + ("; a PIVOT needs its values, as in ON sensor IN ('HN')" * ("pivot" in sql.lower()))
        )
    return [_without_semicolon(x.query) for x in statements]


def _without_semicolon(statement: str) -> str:
    data, starts = statement.encode(), [start for start, _ in duckdb.tokenize(statement)]
    ends = [x for x in starts if data[x : x + 1] == b";"]
    return data[: ends[0]].decode() if ends else statement


def _files_of_views(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """The Parquet files that the tables' views name: each as it is written there, and as it is found."""
    tables = [*TABLES, *(f"{x}_history" for x in HISTORY_TABLES)]
    views = connection.execute(
        "SELECT sql FROM duckdb_views() WHERE view_name IN (SELECT unnest(?))", [tables]
    ).fetchall()
    texts = {x.replace("''", "'") for (view,) in views for x in _TEXT.findall(view)}
    named = sorted(x for x in texts if x.endswith(".parquet"))
    return [*named, *(re.sub(r"\[([*?\[])\]", r"\1", x) for x in named if "[" in x)]
