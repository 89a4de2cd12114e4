"""The views and macros that every query can use: those in the `.sql` files, and the lake's tables."""

import re
from collections.abc import Iterable
from functools import cache, partial

from sitelake.lake.database import Database, in_order, names_in
from sitelake.lake.literals import identifier, literal
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables.core import RECORDS, STATIONS
from sitelake.lake.views import Definitions, table_views
from sitelake.queries import FOLDER, KINDS

_CREATES = re.compile(r"^CREATE OR REPLACE (?:VIEW|MACRO) (\w+\(?)", re.MULTILINE)
_OF_RECORDS = {
    *(x for x in RECORDS.schema.names if x != "sensor_position"),
    *STATIONS.schema.names,
    *("origin_time", "magnitude", "depth_km", "event_latitude", "event_longitude", "excluded"),
}
_LINE = 100


@cache
def statements() -> dict[str, str]:
    """Each with its comment, by the name that it creates: a macro's ends in `(`."""
    paths = (x for x in sorted(FOLDER.rglob("*.sql")) if x.parent.name not in KINDS)
    texts = (x.strip() for path in paths for x in re.split(r"(?<=;)\n\n", path.read_text("utf-8")))
    return {name: text for text in texts for name in _CREATES.findall(text)}


def definitions(snapshot: Snapshot, *, live: bool = False) -> Definitions:
    found = table_views(snapshot, live=live)
    found["record_details"] = partial(_record_details, snapshot)
    return found | {name: partial(str, text) for name, text in statements().items()}


def database(snapshot: Snapshot) -> Database:
    return Database(snapshot, definitions)


def setup_script(snapshot: Snapshot, sql: str | None = None) -> str:
    """What bare DuckDB needs to run `sql` on the lake, or any query at all."""
    known = definitions(snapshot, live=True)
    needed = in_order(known if sql is None else names_in(sql, known), known)
    return "\n\n".join(["SET TimeZone = 'UTC';", *needed.values()]) + "\n"


def call(macro: str, *values: object, **named: object) -> str:
    """A table macro's call, less the arguments that are NULL by default.

    >>> call("ssr", "A", q0=None, min_events=2)
    "ssr('A', min_events := 2)"
    """
    signature = statements()[f"{macro}("].partition(" AS TABLE")[0]
    unset = re.findall(r"(\w+)(?: [\w\[\]]+| MAP\(.*?\))? := NULL", signature)
    arguments = [
        *map(literal, values),
        *(f"{k} := {literal(x)}" for k, x in named.items() if x is not None or k not in unset),
    ]
    line = f"{macro}({', '.join(arguments)})"
    return line if len(line) < _LINE else f"{macro}(\n    " + ",\n    ".join(arguments) + "\n)"


def _record_details(snapshot: Snapshot) -> str:
    columns = snapshot.scan("stations").collect_schema().names()
    theirs = _names_beside_ours(x for x in columns if x not in STATIONS.schema.names)
    chosen = "".join(f", {identifier(x)} AS {identifier(name)}" for name, x in theirs.items())
    return f"""\
-- Each record with its event, its sensor's position and the user's own columns: what `--where` sees.
CREATE OR REPLACE VIEW record_details AS
FROM _records
LEFT JOIN (SELECT station_id, sensor{chosen} FROM stations) USING (station_id, sensor);"""


def _names_beside_ours(columns: Iterable[str]) -> dict[str, str]:
    """Each of the user's columns is `station_NAME`, and plain `NAME` too unless that is one of ours."""
    theirs = list(columns)
    names = {x: x for x in theirs if x not in _OF_RECORDS}
    for column in sorted(theirs, key=names.__contains__):
        name = f"station_{column}"
        while name in _OF_RECORDS or name in names:
            name = f"station_{name}"
        names[name] = column
    return names
