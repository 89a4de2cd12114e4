"""What a lake holds, and what its tables mean."""

from dataclasses import dataclass

import polars as pl

from sitelake.lake.errors import counted
from sitelake.lake.schema import sql_type
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import TABLES, table_named
from sitelake.lake.warnings import by_code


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
    warnings: dict[str, int]
    """The number of rows of each code, the gravest first."""
    ingest_due: bool
    """Whether the records are of an earlier sitelake's rules, or an ingest was cut short."""
    all_results: pl.DataFrame
    """name, method, run_id, recipe, started, stale: the named results too."""
    _why_stale: dict[str, str | None]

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
        results = snapshot.all_results()
        return cls(
            snapshot.manifest.format_version,
            pl.DataFrame(rows, schema, orient="row"),
            recipes,
            snapshot.results(),
            dict(by_code(snapshot.read("warnings")).select("code", "count").rows()),
            snapshot.manifest.ingest_due,
            results,
            {
                name: snapshot.why_stale(run, x)
                for name, x, run, *_ in results.filter("stale").rows()
            },
        )

    def summary(self) -> list[str]:
        lines = [f"Lake format {self.format_version}, {self.tables['size_mb'].sum():,.1f} MB"]
        lines += [f"Recipe {name}: {counted(n, 'record')}" for name, n in self.recipes.items()]
        for name, method, run_id, recipe, started, stale in self.all_results.iter_rows():
            state = f"stale: {self._why_stale[name]}; run it again" if stale else "up to date"
            made = "".join(
                f"{x}, " for x in (name != method and method, recipe and f"recipe {recipe}") if x
            )
            lines.append(
                f"Result {name}: run {run_id}, {made}{started:%Y-%m-%d %H:%M} UTC, {state}"
            )
        if self.warnings:
            lines.append("Warnings: " + ", ".join(f"{n:,} {x}" for x, n in self.warnings.items()))
        if self.ingest_due:
            lines.append(
                "An ingest is due: the records were made by rules that have since been corrected, "
                "or an ingest was cut short. `sitelake ingest LAKE` brings them up to date."
            )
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
