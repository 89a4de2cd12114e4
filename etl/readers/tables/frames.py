"""A Polars, pandas or Arrow frame as the text of a table, so that it is read by the same rules."""

from typing import Any

import polars as pl


def is_frame(value: object) -> bool:
    return isinstance(value, pl.LazyFrame) or (
        hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")
    )


def as_csv(frame: Any) -> bytes:
    """A pandas index that has a name counts as a column. NaN is an empty cell."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif hasattr(frame, "reset_index"):
        frame = frame.reset_index(drop=not any(frame.index.names))
        mixed = {name: "string" for name, kind in frame.dtypes.items() if str(kind) == "object"}
        frame = pl.from_pandas(frame.astype(mixed))
    rows = pl.DataFrame(frame)
    rows = rows.drop(name for name, kind in rows.schema.items() if kind.is_nested())
    return rows.with_columns(pl.selectors.float().fill_nan(None)).write_csv().encode()
