"""The statements that make each table a view."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from sitelake.lake.literals import literal, nulls, select_rows
from sitelake.lake.manifest import HISTORY, MANIFEST
from sitelake.lake.schema import Table
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import HISTORY_TABLES, TABLES

Definitions = dict[str, Callable[[], str]]
"""What writes the statement that creates each view, by its name, and each macro, by `NAME(`."""


def table_views(snapshot: Snapshot, *, live: bool = False) -> Definitions:
    """Of this snapshot's files or, if `live`, of whichever commit is the latest at each query.

    DuckDB cannot follow a bucket, so its `live` views are of the cache, and leave out the samples.
    """
    root = snapshot.root if live and isinstance(snapshot.root, Path) else None

    def of_table(table: Table, history: bool) -> str:
        files = [x for x in snapshot.manifest.files if x.table == table.name]
        if root:
            return _of_latest_commit(snapshot, table, history)
        return _of_paths(
            snapshot, table, snapshot.paths([x for x in files if history or not x.historic])
        )

    guard = _until_the_next_run(root, snapshot.manifest.last_run) if root else ""
    selects: dict[str, Callable[[], str]] = {
        **{name: partial(of_table, x, False) for name, x in TABLES.items()},
        **{f"{name}_history": partial(of_table, x, True) for name, x in HISTORY_TABLES.items()},
        "results": lambda: select_rows(snapshot.results()) + guard,
        "all_results": lambda: select_rows(snapshot.all_results()) + guard,
    }
    views: Definitions = {name: partial(_view, name, x) for name, x in selects.items()}
    if live and not root:
        views["waveforms"] = partial(unfetched_view, "waveforms", "ask with `sitelake sql`")
    return views | ({"_committed(": partial(_committed, root)} if root else {})


def view_of(snapshot: Snapshot, table: str, paths: Sequence[Path]) -> str:
    return _view(table, partial(_of_paths, snapshot, TABLES[table], paths))


def unfetched_view(table: str, remedy: str) -> str:
    why = literal(f"{table} has not been fetched from the bucket; {remedy}")
    return _view(table, lambda: f"SELECT {nulls(TABLES[table].schema)} WHERE error({why})")


def _view(name: str, select: Callable[[], str]) -> str:
    return f"CREATE OR REPLACE VIEW {name} AS {select()};"


def _of_paths(snapshot: Snapshot, table: Table, files: Sequence[Path]) -> str:
    if not files:
        return f"SELECT {nulls(table.schema)} WHERE false"
    paths = literal([_without_wildcards(file) for file in files])
    later = nulls(table.added_after(snapshot.manifest.format_version))
    by_name = ", union_by_name = true" * table.open_ended
    return f"SELECT *, {later} FROM read_parquet({paths}, hive_partitioning = false{by_name})"


def _of_latest_commit(snapshot: Snapshot, table: Table, history: bool) -> str:
    folders = [table.name, f"{HISTORY}/{table.name}"][: 1 + history]
    parts = [f"FROM _committed('{x}'{', true' * table.open_ended})" for x in folders]
    always_whole = table.name not in HISTORY_TABLES and snapshot.manifest.files_of(table.name)
    if always_whole and not table.added_after(snapshot.manifest.format_version):
        return parts[0]
    parts.insert(0, f"SELECT {nulls(table.schema)} WHERE false")
    names = ", ".join(f'"{name}"' for name in table.schema.names)
    return f"SELECT {'*' if table.open_ended else names} FROM ({' UNION ALL BY NAME '.join(parts)})"


def _until_the_next_run(root: Path, last_run: int) -> str:
    """A condition for rows that Python worked out, and that SQL cannot bring up to date."""
    manifest = literal(_without_wildcards(root / MANIFEST))
    return (
        f"\nWHERE if((SELECT last_run FROM read_json({manifest})) = {last_run}, true,"
        "\n    error('the lake has changed since this list was made; connect again'))"
    )


def _committed(root: Path) -> str:
    folder = _without_wildcards(root)
    return f"""\
-- The rows in a folder of the lake, less any file that its last commit does not name.
CREATE OR REPLACE MACRO _committed(folder, open_ended := false) AS TABLE
SELECT * EXCLUDE (_file)
FROM (
    FROM read_parquet(
        {literal(f"{folder}/")} || folder || '/*.parquet',
        filename = '_file', hive_partitioning = false, allow_empty = true, union_by_name = open_ended
    )
    UNION ALL BY NAME (SELECT '' AS _file WHERE false)
)
WHERE parse_filename(_file) IN (
    SELECT file.name
    FROM (SELECT unnest(files) AS file FROM read_json({literal(f"{folder}/{MANIFEST}")}))
    WHERE file.historic = starts_with(folder, '{HISTORY}/')
);"""


def _without_wildcards(path: Path) -> str:
    return re.sub(r"[*?\[]", r"[\g<0>]", path.as_posix())
