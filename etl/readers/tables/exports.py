"""Knowing a table that sitelake wrote, so that its results do not come back as the user's word."""

import re

from sitelake.etl.readers.content import PassedOver
from sitelake.etl.readers.text import decode
from sitelake.lake.tables import TABLES
from sitelake.lake.tables.core import STATIONS

_HEADER_BYTES = 16_384
_ONLY_OURS = {"source_hash", "inputs_hash", "picked_origin_time", "p_pick_source"}
_MOSTLY_OURS = {"run_id", "record_id", "pick_source"}


def pass_over_exports(data: bytes) -> None:
    """Raise `PassedOver` if the first line is the header of one of a lake's tables, or of a part."""
    first = decode(data[:_HEADER_BYTES]).lstrip().partition("\n")[0]
    header = {name.strip(' "').lower() for name in re.split("[,;\t|]", first)} - {""}
    columns = {
        name: {column.name.lower() for column in table.columns}
        for name, table in TABLES.items()
        if table is not STATIONS  # A user's own station table has these very columns.
    }
    for name in sorted(columns, key=lambda name: len(columns[name] ^ header)):
        ours = columns[name]
        whole = ours <= header or ours - {"run_id"} == header
        if whole or ours & header & _ONLY_OURS or (header <= ours and header & _MOSTLY_OURS):
            raise PassedOver(
                f"it is an export of table {name}; to use it, give it by --events, --picks or --stations"
            )
