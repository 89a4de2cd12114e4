"""Charts and tables, as the data that `report.js` draws. Each comes from one query."""

from typing import Any

import polars as pl

from sitelake.analytics.declaration import Chart, Listing

Block = dict[str, Any]
MOST_POINTS = 4_000
DIGITS = 4
_EXACT = ("latitude", "longitude", "x_m", "y_m")


def block_of(view: Chart | Listing, rows: pl.DataFrame) -> Block | None:
    """None if there is nothing to show."""
    return _chart(view, rows) if isinstance(view, Chart) else _listing(view, rows)


def _chart(view: Chart, rows: pl.DataFrame) -> Block | None:
    rows = rows.drop_nulls("x")
    if not rows["y"].count():
        return None
    digits, series, notes = 8 if view.is_map else DIGITS, [], []
    rows = rows.with_columns(
        pl.col(pl.Float32, pl.Float64).cast(pl.Float64).fill_nan(None).round_sig_figs(digits)
    )
    for part in rows.partition_by("series"):
        joined = part[0, "joined"] if "joined" in part.columns else "label" not in part.columns
        if not joined and len(part) > MOST_POINTS:
            notes.append(f"{part[0, 'series']}: a random {MOST_POINTS:,} of {len(part):,} points.")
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
    axes = {"x": view.x, "y": view.y, "log": view.log, "isMap": view.is_map}
    return {"type": "chart", "series": series, "note": " ".join(notes)} | axes


def _listing(view: Listing, rows: pl.DataFrame) -> Block | None:
    if rows.is_empty():
        return None
    note = f"The first {view.most_rows:,} of {len(rows):,} rows; the SQL gives them all."
    shown = rows.head(view.most_rows).select(x.name for x in rows.get_columns() if x.count())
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
