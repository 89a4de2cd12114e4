"""A table as text, a part at a time, so that a long one is never held whole."""

import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl

ROWS_AT_ONCE = 20_000
_FORMULA = r"^[=+\-@]"
_SIGNED_NUMBER = r"^[+-]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*$"


def as_text(frame: pl.DataFrame, style: str, most_rows: int | None = None) -> Iterator[str]:
    """In `style` json, csv or table. A table with more than `most_rows` shows only its ends."""
    if style == "json":
        yield "["
        for i, part in enumerate(frame.iter_slices(ROWS_AT_ONCE)):
            yield "," * bool(i) + part.write_json()[1:-1]
        yield "]\n"
    elif style == "csv":
        yield _csv(frame.clear(), header=True)
        yield from map(_csv, frame.iter_slices(ROWS_AT_ONCE))
    elif most_rows and len(frame) > most_rows:
        yield _short_table(pl.concat([frame.head(most_rows), frame.tail(most_rows)]), most_rows)
    elif len(frame) <= ROWS_AT_ONCE:
        yield _short_table(frame, -1)
    else:
        yield from _long_table(frame)


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """As its suffix says: CSV, JSON or Parquet."""
    if (style := path.suffix.lower()[1:]) == "parquet":
        frame.write_parquet(path)
    else:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(as_text(frame, style))


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        pl.Series(
            name,
            [None if x is None else json.dumps(x, default=str) for x in frame[name].to_list()],
            pl.String,
        )
        for name, kind in frame.schema.items()
        if kind.is_nested()
    )


def _csv(frame: pl.DataFrame, *, header: bool = False) -> str:
    frame = _flat(frame).with_columns(
        pl.col(pl.Duration).dt.total_microseconds() / 1e6,
        _inert(pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)).name.keep(),
    )
    names = pl.Series(frame.columns, dtype=pl.String)
    frame.columns = pl.select(_inert(pl.lit(names)))[:, 0].to_list()
    return frame.write_csv(include_header=header)


def _inert(text: pl.Expr) -> pl.Expr:
    """Text that a spreadsheet would run as a formula, marked as text in a way that tables undo."""
    harmless = ~text.str.contains(_FORMULA) | text.str.contains(_SIGNED_NUMBER)
    return pl.when(harmless).then(text).otherwise("'" + text)


def _short_table(frame: pl.DataFrame, most_rows: int) -> str:
    with pl.Config(
        tbl_formatting="NOTHING",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_cell_numeric_alignment="RIGHT",
        tbl_rows=most_rows,
        tbl_cols=-1,
        tbl_width_chars=-1,
        fmt_str_lengths=1000,
    ):
        return "".join(line.rstrip() + "\n" for line in str(_flat(frame)).splitlines())


def _long_table(frame: pl.DataFrame) -> Iterator[str]:
    """In the same layout. Polars cannot hold columns to one width from part to part."""

    def parts() -> Iterator[pl.DataFrame]:
        yield pl.DataFrame({name: [name] for name in frame.columns})
        for part in frame.iter_slices(ROWS_AT_ONCE):
            yield pl.DataFrame([_cells(x).alias(x.name).fill_null("null") for x in _flat(part)])

    widths = pl.concat(x.select(pl.all().str.len_chars().max()) for x in parts()).max().row(0)
    padded = [
        (pl.nth(i).str.pad_start if kind.is_numeric() else pl.nth(i).str.pad_end)(width)
        for i, (kind, width) in enumerate(zip(frame.dtypes, widths, strict=True))
    ]
    line = " " + pl.concat_str(padded, separator="  ").str.strip_chars_end() + "\n"
    for part in parts():
        yield part.select(line.str.join()).item()


def _cells(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        column = column.cast(pl.Float64)
        column = column.round(6).zip_with(column.abs() >= 0.01, column.round_sig_figs(5))
    if column.dtype == pl.Duration:
        return column.dt.to_string("polars")
    if column.dtype == pl.Binary:
        return column.bin.encode("hex")
    return column.cast(pl.String)
