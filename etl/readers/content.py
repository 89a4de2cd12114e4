"""What a file turned out to hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.lake.errors import InputError

Row = dict[str, Any]

NO_ROWS = "a table with a header but no rows"
SPECTRA = "a table of response spectra"
ZONED = "UTC"
"""Leads the name of a format that may or may not state its zone, where a file does."""


@dataclass(frozen=True)
class Remark:
    """A part of a file that is not in its `Content`, or is there in doubt. See table `remarks`."""

    fate: Literal["rejected", "unused", "doubted"]
    """Rejected: it should have served, and is bad. Unused: it is sound, and of no use here."""
    kind: Literal["trace", "event", "pick", "row", "column", "channel", "part"]
    """A row is a station table's, and a part is anything else, such as a block of bytes."""
    name: str
    """By which the user finds it: an identifier, a column's name, or `line 7`."""
    reason: str


@dataclass(frozen=True)
class Content:
    format: str
    kind: str
    """As in table `sources`."""
    traces: Sequence[Trace] = ()
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    """Rows for the lake's metadata tables."""
    remarks: Sequence[Remark] = ()
    rests_on: str = ""
    """What of `Told` it depends on. The same bytes, read another way, are another content."""


@dataclass(frozen=True)
class Told:
    """What is known of a file beside its bytes: its name, and the options that say how to read it."""

    name: str = ""
    columns: str = ""
    rate_hz: str = ""
    start_time: str = ""
    asdf_tag: str = ""


class PassedOver(InputError):
    """The file is sound, and no input: a picture, say, or a table that sitelake wrote."""


def rows_of(columns: Mapping[str, Sequence[Any]]) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
