"""What a file turned out to hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sitelake.etl.readers.waveforms.trace import Trace

Row = dict[str, Any]


@dataclass(frozen=True)
class Content:
    format: str
    kind: str
    """As in table `sources`."""
    traces: Sequence[Trace] = ()
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    """Rows for the lake's metadata tables."""
    problems: Sequence[str] = ()
    """Parts that had to be left out."""


def rows_of(columns: Mapping[str, Sequence[Any]]) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
