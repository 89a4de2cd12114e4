"""Python values as SQL text, for scripts that must run with nothing but DuckDB."""

import math
from collections.abc import Mapping
from datetime import datetime

import polars as pl
import pyarrow as pa

from sitelake.lake.schema import sql_type

_EXACT_DIGITS = 15
"""DuckDB reads a plain number as a decimal, which rounds to the same double up to this length."""


def literal(value: object) -> str:
    """
    >>> print(literal(["it's", None, 0.92, 1 / 3, {"a": True}]))
    ['it''s', NULL, 0.92, 3.33333333333333315e-01, MAP {'a': true}]
    """
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).lower()
        case int():
            return str(value)
        case float() if not math.isfinite(value):
            return f"'{value}'::DOUBLE"
        case float():
            return str(value) if len(str(value)) <= _EXACT_DIGITS else f"{value:.17e}"
        case datetime():
            return f"TIMESTAMPTZ '{value.isoformat()}'"
        case Mapping():
            return f"MAP {{{', '.join(f'{literal(k)}: {literal(x)}' for k, x in value.items())}}}"
        case list() | tuple():
            return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def nulls(schema: pa.Schema) -> str:
    """A select list with these names and types."""
    return ", ".join(f"NULL::{sql_type(x.type)} AS {identifier(x.name)}" for x in schema)


def select_rows(frame: pl.DataFrame) -> str:
    schema = frame.head(0).to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    columns = (
        f"    unnest({literal(frame[x.name].to_list())}::{sql_type(x.type)}[]) AS {identifier(x.name)}"
        for x in schema
    )
    return "SELECT\n" + ",\n".join(columns)
