"""Times that are spread over several columns."""

import re
from datetime import datetime

from sitelake.etl.readers.tables.cells import is_unknown
from sitelake.etl.readers.tables.headings import CLOCK
from sitelake.etl.readers.tables.table import UserTable
from sitelake.etl.readers.tables.values import whole

TIMEZONE = {"timezone": ("tz", "utcoffset", "gmtoffset", "タイムゾーン")}


def read_times(table: UserTable, column: str, *, optional: bool = False) -> list[datetime | None]:
    """`column` holds all, or the time of day; `date` or the columns of `CLOCK` hold the rest."""
    read: dict[str, list[str | None]] = {}

    def cell(name: str, row: int) -> str:
        if name not in read:  # Only a column that some row needs counts as used.
            read[name] = table.texts(name)
        text = read[name][row] or ""
        return "" if is_unknown(text) else whole(text)

    def day(row: int) -> str:
        if "date" in table:
            return re.sub(r"[ T]0?0:00(:00)?$", "", cell("date", row))
        return "-".join(cell(name, row) for name in CLOCK[:3]) if "year" in table else ""

    def text(row: int) -> str | None:
        if column in table:
            clock = cell(column, row)
        elif "hour" in table and ("date" not in table or ":" not in day(row)):
            minute = cell("minute", row)
            clock = f"{cell('hour', row) or '?'}:{minute.zfill(2) if minute else '?'}"
        else:
            return cell("date", row) or None
        if re.search(r"(?<![\d:+-])\d\d?:\d\d$", clock) and (second := cell("second", row)):
            clock += ":" + re.sub(r"^\d(?!\d)", r"0\g<0>", second)
            if (thousandths := cell("millisecond", row)) and second.isdigit():
                clock += f".{thousandths:0>3}"
        return f"{day(row)} {clock}".strip() if re.match(r"[\d?]+[:時]", clock) else clock or None

    texts = [text(row) for row in range(len(table.rows))]
    return table.times(column, texts, ["date", *CLOCK], optional=optional)
