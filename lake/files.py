"""Writing and reading single Parquet files. This is all of the lake that a worker uses."""

import uuid
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sitelake.lake.disk import checksum
from sitelake.lake.index import addressed, header_index
from sitelake.lake.manifest import FORMAT_VERSION, DataFile
from sitelake.lake.store import Root, store_of
from sitelake.lake.tables import TABLES

PAGES_CHECKED = "sitelake.pages_checked"
"""In a footer, it says that each page has a checksum, so that a row group can be fetched alone."""
T = TypeVar("T")
Rows: TypeAlias = pa.Table | pl.DataFrame | Sequence[Mapping[str, Any]]


def to_arrow(table: str, rows: Rows) -> pa.Table:
    """Rows in any of their forms, with the table's schema."""
    if isinstance(rows, pl.DataFrame):
        rows = rows.to_arrow(compat_level=pl.CompatLevel.oldest())
    elif not isinstance(rows, pa.Table):
        rows = pa.Table.from_pylist(list(rows), TABLES[table].schema)
    return TABLES[table].conform(rows)


@dataclass(frozen=True)
class Staging:
    """Where new files wait, unseen by readers, until a commit takes them."""

    root: Root

    def path(self, file: DataFile) -> Path:
        return store_of(self.root).staged(file)

    def write(self, table: str, rows: Rows, tag: str | None = None) -> DataFile:
        """Write rows as one file, in the table's order."""
        data = to_arrow(table, rows)
        if order := TABLES[table].order:
            data = data.sort_by([(name, "ascending") for name in order])
        return self.write_parts(table, [data], tag)

    def write_parts(self, table: str, parts: Iterable[Rows], tag: str | None = None) -> DataFile:
        """Stream rows that are already in order into one file."""
        store, name, rows, headers = store_of(self.root), new_name(), 0, []
        path = store.scratch(name)
        batches = (to_arrow(table, part) for part in parts)
        first = next(batches, TABLES[table].schema.empty_table())
        encodings = _encodings(table, first.schema)
        with pq.ParquetWriter(path, first.schema, **encodings) as writer:
            for batch in chain([first], batches):
                if len(batch):
                    try:
                        writer.write_table(batch, TABLES[table].row_group_rows)
                    except OSError as error:
                        error.add_note(f"The file was {path}")  # Arrow does not say.
                        raise
                    rows += len(batch)
                    if table == "waveforms":
                        headers.append(batch.drop_columns(["counts", "samples"]))
            if encodings["write_page_checksum"]:
                writer.add_key_value_metadata({PAGES_CHECKED: ""})
        file = DataFile(table, name, rows, path.stat().st_size, checksum(path), tag)
        store.stage(file)
        if headers:  # So that the command need not open the file, which may lie far from it.
            entry = addressed(
                pl.LazyFrame(pa.concat_tables(headers).combine_chunks()), file.path
            ).collect()
            header_index(self.root, FORMAT_VERSION).add_new(name, entry)
        return file


def new_name() -> str:
    """No name is used twice, so that deleting one late can do no harm."""
    return f"{uuid.uuid4().hex[:16]}.parquet"


def _encodings(table: str, schema: pa.Schema) -> dict[str, Any]:
    """Samples and amplitudes never repeat, so they get no dictionary.

    Reals are split into byte planes. Counts are bit-packed differences, as in miniSEED, which zstd
    would take longer over than all else and hardly shrink.
    """
    special = {field.name: "BYTE_STREAM_SPLIT" for field in schema if field.type == pa.float32()}
    plain = [f.name for f in schema if f.name not in special and not pa.types.is_nested(f.type)]
    compression: str | dict[str, str] = "zstd"
    if table == "waveforms":
        special["samples.list.element"] = "BYTE_STREAM_SPLIT"
        compression = dict.fromkeys([*plain, *special], "zstd")
        special["counts.list.element"] = "DELTA_BINARY_PACKED"
    return {
        "compression": compression,
        "use_dictionary": plain,
        "write_statistics": plain,
        "column_encoding": special,
        "write_page_checksum": table != "waveforms",
        "write_batch_size": 1 << 14,
        "store_schema": not any(pa.types.is_dictionary(field.type) for field in schema),
    }


class SampleReader:
    """Fetches stretches of `waveforms` by file and row, keeping the last few row groups.

    It keeps more when it finds itself reading one again: an archive that is laid out by station has
    each of an earthquake's records in another group.
    """

    LEAST_GROUPS, MOST_BYTES = 12, 200e6

    def __init__(self, root: Root) -> None:
        self._store, self._groups_kept = store_of(root), self.LEAST_GROUPS
        self._footers: dict[str, tuple[pq.FileMetaData, list[int]]] = {}
        self._groups: dict[tuple[str, int], list[np.ndarray]] = {}
        self._sizes: dict[tuple[str, int], int] = {}

    def samples(self, file: str, row: int) -> np.ndarray:
        """The samples as recorded: int32 counts, or else float64."""
        if file not in self._footers:
            footer = self._opened(file, pq.read_metadata)
            sizes = (footer.row_group(i).num_rows for i in range(footer.num_row_groups))
            self._footers[file] = footer, [0, *accumulate(sizes)]
        footer, starts = self._footers[file]
        number = bisect_right(starts, row) - 1
        group = self._groups.pop((file, number), None) or self._read(file, footer, number)
        self._groups[file, number] = group
        if len(self._groups) > self._groups_kept:
            del self._groups[next(iter(self._groups))]
        return group[row - starts[number]]

    def _opened(self, file: str, opener: Callable[[Path], T]) -> T:
        """A cache can drop samples at any moment, but hardly twice running."""
        try:
            return opener(self._store.local(file))
        except FileNotFoundError:
            return opener(self._store.local(file))

    def _read(self, file: str, footer: pq.FileMetaData, number: int) -> list[np.ndarray]:
        with self._opened(
            file, partial(pq.ParquetFile, metadata=footer, pre_buffer=False)
        ) as parquet:
            group = parquet.read_row_group(number, ["counts", "samples"], use_threads=False)
        if (file, number) in self._sizes:
            held = sum(self._sizes[x] for x in (*self._groups, (file, number)))
            self._groups_kept += held < self.MOST_BYTES
        self._sizes[file, number] = group.nbytes
        wholes, reals = (_arrays(column.chunk(0)) for column in group.columns)
        return [whole if len(whole) else real for whole, real in zip(wholes, reals, strict=True)]


def _arrays(lists: pa.ListArray) -> list[np.ndarray]:
    """A NULL is an empty one."""
    values = lists.values.to_numpy()
    return [values[start:end] for start, end in pairwise(lists.offsets.to_pylist())]
