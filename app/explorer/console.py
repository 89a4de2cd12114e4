"""The SQL console: what there is to ask, and its answers."""

import time
from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from sitelake import queries
from sitelake.explorer.confinement import confined
from sitelake.lake.errors import QueryError
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import TABLES
from sitelake.queries import library
from sitelake.report.blocks import plain
from sitelake.report.sections import Pages
from sitelake.status import describe_tables

MOST_ROWS, MOST_DOWNLOADED, MOST_SECONDS, MOST_LETTERS = 5_000, 200_000, 15.0, 2_000
_FIRST_DAY, _LAST_DAY = ((x - date(1970, 1, 1)).days for x in (date.min, date.max))


def catalogue(pages: Pages) -> dict[str, Any]:
    snapshot = pages.snapshot
    columns = describe_tables(snapshot, None).partition_by("table", as_dict=True, include_key=False)
    tables = [
        {"name": name, "row": table.row, "n_rows": n_rows, "columns": columns[name,].rows()}
        for name, table in TABLES.items()
        if (n_rows := sum(x.rows for x in snapshot.manifest.files_of(name)))
    ]
    macros = [
        {"name": name.replace("(", "()"), "text": text.partition("CREATE OR")[0].replace("-- ", "")}
        for name, text in sorted(library.statements().items())
        if name[0] != "_" and (" AS TABLE" in text or name[-1] != "(")
    ]
    shipped = [
        {"name": x.name, "question": x.question, "sql": x.sql}
        for x in queries.shipped_queries().values()
    ]
    return {"tables": tables, "macros": macros, "shipped": shipped}


def rows_of(snapshot: Snapshot, sql: str, given: Mapping[str, Any], most: int) -> pl.DataFrame:
    """One more than `most`, if there are more."""
    with library.database(snapshot) as database:
        rows = confined(database, sql, given, most + 1, MOST_SECONDS)
    for column in rows.select(pl.col(pl.Date), pl.selectors.datetime()).get_columns():
        days = column.cast(pl.Date).cast(pl.Int32)
        if not days.is_between(_FIRST_DAY, _LAST_DAY).all():
            raise QueryError(f"{column.name} has a date outside years 1 to 9999; cast it to TEXT")
    return rows


def answer(snapshot: Snapshot, sql: str, given: Mapping[str, Any]) -> dict[str, Any]:
    started = time.monotonic()
    rows = rows_of(snapshot, sql, given, MOST_ROWS)
    text = pl.col(pl.String)
    long = text.str.len_chars() > MOST_LETTERS
    shown = plain(rows.head(MOST_ROWS)).with_columns(
        pl.when(long).then(text.str.head(MOST_LETTERS) + "…").otherwise(text)
    )
    return {
        "columns": shown.columns,
        "rows": shown.rows(),
        "cut": len(rows) > MOST_ROWS,
        "seconds": round(time.monotonic() - started, 2),
    }
