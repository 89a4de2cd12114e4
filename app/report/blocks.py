"""Charts and tables, as the data that `report.js` draws. Each comes from one query."""

from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

Block = dict[str, Any]
MOST_TABLE_ROWS = 5_000
MOST_POINTS = 4_000
DIGITS = 4
_EXACT = ("latitude", "longitude", "x_m", "y_m")


@dataclass(frozen=True)
class Chart:
    """Its query gives `series`, `x` and `y`, and may give `low`, `high`, `label`, `link` and `joined`."""

    query: str
    x: str
    y: str
    log: Literal["", "x", "y", "xy"] = "xy"
    methods: tuple[str, ...] = ()
    """The results whose settings are shown with it, by the start of their names."""
    is_map: bool = False

    def block(self, rows: pl.DataFrame) -> Block | None:
        rows = rows.drop_nulls("x")
        if not rows["y"].count():
            return None
        digits, series, notes = 8 if self.is_map else DIGITS, [], []
        rows = rows.with_columns(
            pl.col(pl.Float32, pl.Float64).cast(pl.Float64).fill_nan(None).round_sig_figs(digits)
        )
        for part in rows.partition_by("series"):
            joined = part[0, "joined"] if "joined" in part.columns else "label" not in part.columns
            if not joined and len(part) > MOST_POINTS:
                notes.append(
                    f"{part[0, 'series']}: a random {MOST_POINTS:,} of {len(part):,} points."
                )
                part = part.sample(MOST_POINTS, seed=0)
            names = [
                x
                for x in ("x", "y", "low", "high", "label", "link")
                if x in part.columns and part[x].count()
            ]
            if "y" in names:
                series.append(
                    {"name": part[0, "series"], "joined": joined}
                    | part.select(names).to_dict(as_series=False)
                )
        axes = {"x": self.x, "y": self.y, "log": self.log, "isMap": self.is_map}
        return {"type": "chart", "series": series, "note": " ".join(notes)} | axes


@dataclass(frozen=True)
class Table:
    query: str
    methods: tuple[str, ...] = ()
    most_rows: int = MOST_TABLE_ROWS

    def block(self, rows: pl.DataFrame) -> Block | None:
        if rows.is_empty():
            return None
        note = f"The first {self.most_rows:,} of {len(rows):,} rows; the SQL gives them all."
        shown = rows.head(self.most_rows).select(x.name for x in rows.get_columns() if x.count())
        floats = [x for x, kind in shown.schema.items() if kind.is_float() and x not in _EXACT]
        shown = shown.with_columns(
            pl.col(floats).cast(pl.Float64).fill_nan(None).round_sig_figs(DIGITS + 2)
        )
        return {
            "type": "table",
            "columns": shown.columns,
            "rows": shown.rows(),
            "note": note * (len(rows) > len(shown)),
        }
