"""Merging small files. The rows stay the same, so no result becomes stale."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sitelake.lake.files import Staging
from sitelake.lake.manifest import DataFile, Manifest
from sitelake.lake.store import store_of

SMALL_BYTES, MERGED_BYTES = 16 << 20, 48 << 20
TINY_BYTES, MOST_TINY_FILES = 2 << 20, 4
CRUMB_BYTES = TINY_BYTES // 8
"""Files under this pile up by themselves, so that a small command does not rewrite far larger ones."""


def mergeable(manifest: Manifest, *, thorough: bool) -> list[list[DataFile]]:
    """Sets of files that belong in one. Unless thorough, only where tiny files are piling up."""
    groups = defaultdict(list)
    for file in manifest.files:
        if not file.run_id and file.size < (SMALL_BYTES if thorough else TINY_BYTES):
            groups[file.table, file.tag, not thorough and file.size < CRUMB_BYTES].append(file)
    sets: list[list[DataFile]] = []
    for small in groups.values():
        if thorough or len(small) > MOST_TINY_FILES:
            sets.append([])
            for file in small:
                if sum(x.size for x in sets[-1]) + file.size > MERGED_BYTES:
                    sets.append([])
                sets[-1].append(file)
    return [files for files in sets if len(files) > 1]


def merged(staging: Staging, files: Sequence[DataFile]) -> DataFile:
    table, tag = files[0].table, files[0].tag
    groups = (group for path in store_of(staging.root).paths(files) for group in row_groups(path))
    if table == "waveforms":  # Its row groups are sized by their samples, and are kept.
        return staging.write_parts(table, groups, tag)
    rows = pa.concat_tables(groups)
    return staging.write(table, rows.sort_by("station_id") if table == "spectra" else rows, tag)


def row_groups(path: Path) -> Iterator[pa.Table]:
    with pq.ParquetFile(path) as parquet:
        for number in range(parquet.num_row_groups):
            yield parquet.read_row_group(number)
