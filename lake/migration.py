"""From an earlier format to this one. Readers need none of it: to them a later column is NULL."""

import polars as pl

from sitelake.lake.compaction import row_groups
from sitelake.lake.files import Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.tables import TABLES


def migrated_files(snapshot: Snapshot, staging: Staging) -> list[DataFile]:
    """Every file with all its table's columns, so that a glob over a folder still works."""
    files = [
        staging.write_parts(x.table, row_groups(*snapshot.paths([x])), x.tag)
        if TABLES[x.table].added_after(snapshot.manifest.format_version)
        else x
        for x in snapshot.manifest.files
        if x.table != "rejects"
    ]
    return [*files, *_rejects_and_remarks(snapshot, staging)]


def _rejects_and_remarks(snapshot: Snapshot, staging: Staging) -> list[DataFile]:
    """Format 1 had the rejected parts of a file in `rejects` alone, which now follows `remarks`."""
    hashes = snapshot.read("sources").select("path", "source_hash")
    rejects = snapshot.read("rejects").join(hashes, on="path", how="left")
    of_metadata, was_read = pl.col("stage") == "metadata", pl.col("source_hash").is_not_null()
    remarks = rejects.filter(of_metadata, was_read).select(
        "source_hash", "reason", fate=pl.lit("rejected"), kind=pl.lit("part")
    )
    stage = pl.when(of_metadata, ~was_read).then(pl.lit("read")).otherwise("stage")
    return [
        staging.write("rejects", rejects.select("path", "reason", stage=stage)),
        staging.write("remarks", remarks.unique()),
    ]
