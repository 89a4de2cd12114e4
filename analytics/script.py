"""An analysis's SQL: each statement is run, and kept for `--show-sql`."""

import re
from collections.abc import Iterator

import polars as pl
import pyarrow as pa

from sitelake import queries
from sitelake.lake.database import Database
from sitelake.lake.literals import identifier, literal, select_rows
from sitelake.lake.schema import Table, sql_type


class Shown(Exception):
    """Ends an analysis whose SQL was asked for, where its main work would begin."""

    def __init__(self, sql: str) -> None:
        self.sql = sql


class Script:
    def __init__(self, database: Database, *, showing: bool = False) -> None:
        self.database, self.showing = database, showing
        self._statements: list[str] = []

    def table(self, name: str, query: str) -> None:
        self._state(f"CREATE OR REPLACE TEMP TABLE {name} AS\n{query};")

    def view(self, name: str, query: str) -> None:
        self._state(f"CREATE OR REPLACE TEMP VIEW {name} AS\n{query};")

    def give(self, name: str, frame: pl.DataFrame) -> None:
        """Make a frame a view. The script has its rows."""
        if self.showing:
            self.view(name, select_rows(frame))
        else:
            self.database.attach(name, frame)

    def ask(self, query: str) -> pl.DataFrame:
        return self.database.run(query)

    def stream(self, query: str, rows: int = 1_000_000) -> Iterator[pa.Table]:
        return self.database.stream(query, rows)

    def show(self, query: str, table: Table | None = None) -> None:
        """The script's end, if that is what is wanted: the main `table`, or else NumPy's input."""
        if not self.showing:
            return
        if table is None:
            last = f"-- The rest is done in NumPy, from these rows.\n{query};"
        else:
            given = self.ask(f"DESCRIBE FROM (\n{query}\n)")["column_name"]
            columns = ",\n".join(
                f"    {name if x.name in given else 'NULL'}::{sql_type(x.type)} AS {name}"
                for x in table.columns
                if x.name != "run_id" and (name := identifier(x.name))
            )
            if table.open_ended:
                further = (x for x in given if x not in table.schema.names)
                columns += "".join(f",\n    {identifier(x)}" for x in further)
            order = f"\nORDER BY {', '.join(table.order)}" if table.order else ""
            last = f"SELECT\n{columns}\nFROM (\n{query}\n){order};"
        raise Shown("\n\n".join([*self._statements, last]))

    def _state(self, statement: str) -> None:
        self.database.run(statement)
        self._statements.append(statement)


def step(name: str, **parameters: object) -> str:
    """The query in a file of a `steps` folder, with these values in place of its `$names`."""

    def value(match: re.Match[str]) -> str:
        given = parameters[match[1]]
        return f"({literal(given)})::DOUBLE" if isinstance(given, float) else literal(given)

    sql = re.sub(r"^-- \$", "--   ", queries.step(name).sql, flags=re.MULTILINE)
    return re.sub(r"\$(\w+)", value, sql).rstrip().removesuffix(";")
