"""A Polars, pandas or Arrow frame as the text of a table, so that it is read by the same rules."""

from dataclasses import dataclass
from typing import Any

import polars as pl
import xxhash


@dataclass(frozen=True, repr=False)
class Frame:
    """One that was given in place of a path. Settings and messages call it by its content's hash."""

    csv: bytes

    def __repr__(self) -> str:
        return f"<frame {xxhash.xxh32_hexdigest(self.csv)}>"


def is_frame(value: object) -> bool:
    return isinstance(value, pl.LazyFrame) or (
        hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")
    )


def as_csv(frame: Any) -> bytes:
    """A pandas index counts as a column, unless it only numbers the rows. NaN is an empty cell."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif hasattr(frame, "reset_index"):
        frame = _from_pandas(frame)
    return pl.DataFrame([_writable(x) for x in pl.DataFrame(frame)]).write_csv().encode()


def _from_pandas(frame: Any) -> pl.DataFrame:
    index = frame.index
    numbering = index.name is None and index.dtype.kind in "iu"
    frame = frame.reset_index(drop=numbering or set(index.names) <= set(frame.columns))
    mixed = {name: "string" for name, kind in frame.dtypes.items() if kind.kind == "O"}
    return pl.from_pandas(frame.astype(mixed))


def _writable(column: pl.Series) -> pl.Series:
    """pandas makes floats of a column of identifiers if one is missing, and 12.0 is not 12."""
    if column.dtype.is_float():
        column = column.fill_nan(None)
        whole = column.cast(pl.Int64, strict=False)
        return whole if whole.eq_missing(column).all() else column
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
        texts = [None if x is None else str(x) for x in column.to_list()]
        return pl.Series(column.name, texts, pl.String)
    return column
