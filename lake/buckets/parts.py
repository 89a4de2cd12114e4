"""Fetching only the row groups of a long table that a statement can need.

DuckDB plans the statement over an empty stand-in, and shows the conditions that reach each scan. Those
on text are held against each row group's least and greatest values, from its file's footer. Whatever
is not understood counts as a need.
"""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from sitelake.lake.buckets.bucket import Bucket, at_once, entry_name
from sitelake.lake.buckets.client import abandon_requests
from sitelake.lake.buckets.draft import BucketDraft
from sitelake.lake.errors import LakeError
from sitelake.lake.files import PAGES_CHECKED
from sitelake.lake.literals import nulls
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import TABLES
from sitelake.lake.views import unfetched_view, view_of

LONG_TABLES = ("waveforms", "spectra", "cross_spectra", "response_spectra")
TAIL_BYTES = 1 << 16
_STAND_IN = "_nothing_of_"
Node = Mapping[str, Any]
Bounds = Callable[[str], tuple[str, str] | None]
_TESTS: dict[str, Callable[[str, str, str], bool]] = {
    "COMPARE_EQUAL": lambda low, high, x: low <= x <= high,
    "COMPARE_LESSTHAN": lambda low, _, x: low < x,
    "COMPARE_LESSTHANOREQUALTO": lambda low, _, x: low <= x,
    "COMPARE_GREATERTHAN": lambda _, high, x: high > x,
    "COMPARE_GREATERTHANOREQUALTO": lambda _, high, x: high >= x,
}


class Parts:
    """The views of one connection's long tables that are not wholly on this machine."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._tables: set[str] = set()

    def take(self, snapshot: Snapshot, table: str) -> bool:
        """Whether the table's view is to be made for each statement. If so, it is empty until then."""
        self._tables.discard(table)
        files = snapshot.manifest.files_of(table) if table in LONG_TABLES else []
        if all(_whole(snapshot, x) for x in files):
            return False
        self._tables.add(table)
        empty = f"SELECT {nulls(TABLES[table].schema)} LIMIT 0"
        self._connection.execute(f"CREATE TEMP TABLE IF NOT EXISTS {_STAND_IN}{table} AS {empty}")
        self._stand_in(table)
        return True

    def fetch_for(self, snapshot: Snapshot, sql: str, parameters: Mapping[str, Any] | None) -> None:
        if not self._tables:
            return
        for table in self._tables:
            self._stand_in(table)
        scans = self._scans(sql, parameters)
        for table in self._tables:
            if wants := [x for name, x in scans if name in (table, None)]:
                files = snapshot.manifest.files_of(table)
                found = at_once(lambda x, wants=wants: _needed(snapshot, x, wants), files)  # type: ignore[misc]
                paths = [path for part in found for path in part]
                self._connection.execute(view_of(snapshot, table, paths))
            else:  # No plan should hide a scan, but none may then pass for an empty table.
                self._connection.execute(
                    unfetched_view(table, "copy its rows with CREATE TABLE first")
                )

    def fetch_whole(self, snapshot: Snapshot, sql: str) -> None:
        """Without planning, which can open any file that a statement names. Samples come only if named."""
        for table in self._tables:
            if table == "waveforms" and table not in sql.lower():
                self._connection.execute(unfetched_view(table, "name it in the query"))
            else:
                paths = snapshot.paths(snapshot.manifest.files_of(table))
                self._connection.execute(view_of(snapshot, table, paths))
        self._tables.clear()

    def interrupt(self) -> None:
        abandon_requests()

    def _stand_in(self, table: str) -> None:
        self._connection.execute(f"CREATE OR REPLACE VIEW {table} AS FROM {_STAND_IN}{table}")

    def _scans(
        self, sql: str, parameters: Mapping[str, Any] | None
    ) -> list[tuple[str | None, list[Node]]]:
        """The table of each, or None for all, and its conditions."""
        if re.search(r"\bpivot", sql, re.IGNORECASE):  # It reads the table to find its own columns.
            return [(None, [])]
        # An empty table's statistics would settle every condition.
        self._connection.execute(
            "SET disabled_optimizers = 'statistics_propagation,late_materialization'"
        )
        try:
            [(_, plan)] = self._connection.execute(
                f"EXPLAIN (FORMAT json) {sql}", parameters
            ).fetchall()
        except (duckdb.BinderException, duckdb.CatalogException):
            self._connection.sql(sql, params=parameters)  # For the error as the user would have it.
            return [(None, [])]
        except duckdb.Error:
            return [(None, [])]
        finally:
            self._connection.execute("RESET disabled_optimizers")
        scans: list[tuple[str | None, list[Node]]] = []
        for facts in _facts(json.loads(plan)):
            _, ours, table = str(facts.get("Table", "")).strip('"').partition(_STAND_IN)
            if ours:
                texts = facts.get("Filters") or []
                scans.append(
                    (table, [*map(self._parsed, [texts] if isinstance(texts, str) else texts)])
                )
        return scans

    def _parsed(self, condition: str) -> Node:
        query = f"SELECT {_without_marks(condition)}"
        [(text,)] = self._connection.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
        statements = json.loads(text).get("statements")
        return statements[0]["node"]["select_list"][0] if statements else {}


def _without_marks(condition: str) -> str:
    """A plan marks a condition that a scan may skip. Text in quotes is left alone."""
    pieces = condition.split("'")
    return "'".join(x if i % 2 else x.replace("optional: ", "") for i, x in enumerate(pieces))


def _facts(nodes: Sequence[Node]) -> Iterator[Node]:
    for node in nodes:
        yield node.get("extra_info", {})
        yield from _facts(node.get("children", ()))


def _may_hold(node: Node, bounds: Bounds) -> bool:
    """Whether a row within these bounds could meet the condition."""
    kind = node.get("type")
    if kind in ("CONJUNCTION_AND", "CONJUNCTION_OR"):
        return (all if kind == "CONJUNCTION_AND" else any)(
            _may_hold(x, bounds) for x in node["children"]
        )
    if kind == "COMPARE_IN":
        test, (column, *values) = _TESTS["COMPARE_EQUAL"], node["children"]
    elif kind in _TESTS:
        test, column, values = _TESTS[kind], node["left"], [node["right"]]
    else:
        return True
    texts = [_text(x) for x in values]
    known = column.get("type") == "COLUMN_REF" and bounds(column["column_names"][-1])
    return not known or any(x is None or test(*known, x) for x in texts)


def _text(node: Node) -> str | None:
    literal = node.get("literal", {}) if node.get("class") == "CONSTANT" else {}
    return literal.get("text") if literal.get("kind") == "STRING" else None


def _bucket(snapshot: Snapshot) -> Bucket:
    root = snapshot.root
    bucket = root.base if isinstance(root, BucketDraft) else root
    assert isinstance(bucket, Bucket)
    return bucket


def _whole(snapshot: Snapshot, file: DataFile) -> Path | None:
    if isinstance(snapshot.root, BucketDraft) and snapshot.root.has(file.path):
        return snapshot.root.path / file.path
    return _bucket(snapshot).cache.find(entry_name(file.path, file.checksum))


def _needed(snapshot: Snapshot, file: DataFile, scans: Sequence[Sequence[Node]]) -> list[Path]:
    bucket = _bucket(snapshot)
    is_drafted = isinstance(snapshot.root, BucketDraft) and file.name not in snapshot.root.inherited
    if is_drafted or not all(scans) or _whole(snapshot, file):
        return snapshot.paths([file])
    remote = _Remote(bucket, file)
    footer = pq.read_metadata(remote.footer())
    places = {footer.schema.column(i).path: i for i in range(footer.num_columns)}

    def is_needed(group: pq.RowGroupMetaData) -> bool:
        def bounds(column: str) -> tuple[str, str] | None:
            known = group.column(places[column]).statistics if column in places else None
            is_text = known is not None and known.has_min_max and isinstance(known.min, str)
            return (known.min, known.max) if known and is_text else None

        return any(all(_may_hold(x, bounds) for x in conditions) for conditions in scans)

    numbers = [i for i in range(footer.num_row_groups) if is_needed(footer.row_group(i))]
    is_checked = PAGES_CHECKED.encode() in (footer.metadata or {})
    if len(numbers) == footer.num_row_groups or (numbers and not is_checked):
        return snapshot.paths([file])
    return [remote.row_group(footer, i) for i in numbers]


class _Remote:
    """Pieces of a file in the bucket, each kept in the cache as a Parquet file of its own."""

    def __init__(self, bucket: Bucket, file: DataFile) -> None:
        self._bucket, self._file = bucket, file

    def footer(self) -> Path:
        def write(path: Path) -> None:
            size = self._file.size
            tail = self._span(max(size - TAIL_BYTES, 0), size)
            if (length := int.from_bytes(tail[-8:-4], "little") + 8) > len(tail):
                tail = self._span(max(size - length, 0), size)
            path.write_bytes(b"PAR1" + tail[-length:])
            pq.read_metadata(path)

        return self._cached("footer", write)

    def row_group(self, footer: pq.FileMetaData, number: int) -> Path:
        def write(path: Path) -> None:
            group = footer.row_group(number)
            chunks = [group.column(i) for i in range(group.num_columns)]
            starts = [x.dictionary_page_offset or x.data_page_offset for x in chunks]
            end = max(a + x.total_compressed_size for a, x in zip(starts, chunks, strict=True))
            held = _Window(self._span(min(starts), end), min(starts), self._file.size)
            rows = pq.ParquetFile(
                held, metadata=footer, pre_buffer=False, page_checksum_verification=True
            )
            pq.write_table(
                rows.read_row_group(number, use_threads=False),
                path,
                compression="lz4",
                use_dictionary=False,
            )

        return self._cached(f"part{number}", write)

    def _cached(self, what: str, write: Callable[[Path], None]) -> Path:
        name = f"{what}-{entry_name(self._file.path, self._file.checksum)}"
        if found := self._bucket.cache.find(name):
            return found
        with self._bucket.incoming() as scratch:
            try:
                write(scratch)
            except (pa.ArrowException, OSError) as error:
                if (
                    isinstance(error, LakeError)
                    or getattr(error, "errno", None)
                    or type(error) is FileNotFoundError
                ):
                    raise
                raise self._bucket.damaged(self._file.path) from None
            return self._bucket.cache.keep(scratch, name)

    def _span(self, start: int, end: int) -> bytes:
        content, entry = self._bucket.client.get(self._bucket.key(self._file.path), (start, end))
        if entry.size != self._file.size:
            raise self._bucket.damaged(self._file.path)
        return content


class _Window(io.BytesIO):
    """Some bytes of a file, at their own places."""

    def __init__(self, content: bytes, start: int, size: int) -> None:
        super().__init__(content)
        self._start, self._size, self._at = start, size, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at

    def read(self, size: int | None = -1) -> bytes:
        super().seek(self._at - self._start)
        self._at += len(content := super().read(size))
        return content
