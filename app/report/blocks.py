"""Charts and tables, as the data that `blocks.js` draws. Each comes from one query."""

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


def rounded(rows: pl.DataFrame, digits: int = DIGITS) -> pl.DataFrame:
    """What is not finite becomes NULL, since JSON has no word for it."""
    reals = pl.col(pl.Float32, pl.Float64).cast(pl.Float64)
    return rows.with_columns(pl.when(reals.is_finite()).then(reals.round_sig_figs(digits)))


def plain(rows: pl.DataFrame) -> pl.DataFrame:
    """With nothing but what JSON and JavaScript hold exactly."""

    def column(x: pl.Series) -> pl.Series:
        if x.dtype.is_float():
            return x.cast(pl.Float64).set(~x.is_finite().fill_null(True), None)
        if x.dtype == pl.Datetime:
            return x.dt.strftime("%Y-%m-%d %H:%M:%S%.f")
        if x.dtype in (pl.String, pl.Boolean) or (
            x.dtype.is_integer() and (x.cast(pl.Float64).abs() < 2**53).all()
        ):
            return x
        texts = [None if cell is None else str(cell) for cell in x.to_list()]
        return pl.Series(x.name, texts, pl.String)

    return pl.DataFrame([column(x) for x in rows.get_columns()])


def strands_of(view: Chart, rows: pl.DataFrame) -> Block:
    """A thin curve for each record or window."""
    curves = (
        rounded(rows).group_by("series", "label", "record_id", maintain_order=True).agg("x", "y")
    )
    axes = {"x": view.x, "y": view.y, "log": view.log}
    return {"type": "chart", "series": [], "strands": curves.to_dicts(), "note": ""} | axes


def _chart(view: Chart, rows: pl.DataFrame) -> Block | None:
    rows = rows.drop_nulls("x")
    if not rows["y"].count():
        return None
    series, notes = [], []
    rows = rounded(rows)
    for part in rows.partition_by("series"):
        joined = part[0, "joined"] if "joined" in part.columns else "label" not in part.columns
        if not joined and len(part) > MOST_POINTS:
            notes.append(f"{part[0, 'series']}: a random {MOST_POINTS:,} of {len(part):,} points.")
            part = part.sample(MOST_POINTS, seed=0)
        names = [
            x
            for x in ("x", "y", "low", "high", "label", "link", "record_id")
            if x in part.columns and part[x].count()
        ]
        if "y" in names:
            series.append(
                {"name": part[0, "series"], "joined": joined}
                | {x: part[0, x] for x in ("result", "part") if x in part.columns}
                | part.select(names).to_dict(as_series=False)
            )
    axes = {"x": view.x, "y": view.y, "log": view.log}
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
        "rows": plain(shown).rows(),
        "note": note * (len(rows) > len(shown)),
    }
