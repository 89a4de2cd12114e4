"""Which rows of `sources` an ingest must look at, to follow the files that have come and gone."""

import os
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from sitelake.etl.readers.archives import printable
from sitelake.etl.sources.files import IN_BUCKET, IS_EARLIER, IS_TABLE, Inputs
from sitelake.etl.sources.heirs import CONTENT, station_days
from sitelake.lake.index import Index
from sitelake.lake.snapshot import Snapshot

_FOLDER = pl.col("file").str.strip_suffix(pl.col("file").str.extract(r"([^/\\]*)$"))


def concerned(snapshot: Snapshot, sources: pl.LazyFrame, inputs: Inputs) -> pl.Expr:
    """The files that are new, have gone or come back, or can be the heirs or forebears of those.

    `sources` has `file`, the path on disk.
    """
    if (followed := Index(snapshot.root, "followed").find("run")) is None:
        return pl.lit(True)
    new = (pl.col("run_id") > pl.read_parquet(followed, glob=False).item()).fill_null(True)
    gone = pl.col("gone").fill_null(False)
    on_disk = _absent(sources.filter(~IN_BUCKET), new, inputs.paths)
    absent = pl.when(IN_BUCKET).then(inputs.no_longer_in_bucket("file")).otherwise(on_disk)
    turned = (absent | IS_EARLIER) != gone
    if sources.filter(gone | turned).head(1).collect(engine="streaming").is_empty():
        return pl.lit(False)
    seeds = sources.filter(new | turned | IS_TABLE).select(
        "file", content=CONTENT, hashed=pl.col("source_hash").is_not_null()
    )
    files = seeds.collect(engine="streaming")
    contents = files.filter("hashed")["content"].implode()
    days = station_days(snapshot)
    theirs = days.filter(pl.col("content").is_in(contents)).select(pl.col("when").unique())
    near = days.filter(
        pl.col("when").is_in(theirs.collect(engine="streaming").to_series().implode())
    )
    related = near.select(pl.col("content").unique()).collect(engine="streaming").to_series()
    kin = sources.filter(CONTENT.is_in(related.implode()) | CONTENT.is_in(contents))
    others = kin.select("file").collect(engine="streaming")["file"]
    return pl.col("file").is_in(pl.concat([files["file"], others]).unique().implode())


def mark_followed(snapshot: Snapshot) -> None:
    last = snapshot.scan("sources").select(pl.col("run_id").max().fill_null(0))
    Index(snapshot.root, "followed").add("run", last.collect())


def _absent(sources: pl.LazyFrame, new: pl.Expr, given: Sequence[str]) -> pl.Expr:
    """Whether a file seems not to be on disk. A folder is listed only if it can have changed.

    Taking a file from a folder stamps the folder, by the same clock that stamped its files.
    """
    changed = pl.col("stamp").str.split_exact(":", 2).struct[2].cast(pl.Int64, strict=False)
    unsure = (
        new | pl.col("gone") | pl.col("file").is_in(pl.Series(given, dtype=pl.String).implode())
    ).fill_null(True)
    folders = (
        sources.group_by(folder=_FOLDER)
        .agg(newest=changed.max(), unsure=unsure.any())
        .collect(engine="streaming")
    )
    unchanged, present = [], list[str]()
    for folder, newest, in_doubt in folders.iter_rows():
        with suppress(OSError):
            status = os.stat(folder)  # noqa: PTH116
            if not in_doubt and max(status.st_mtime_ns, status.st_ctime_ns) <= (newest or 0):
                unchanged.append(folder)
            else:
                present += (folder + printable(x) for x in os.listdir(folder))  # noqa: PTH208
    listed = pl.Series(present, dtype=pl.String).implode()
    return ~_FOLDER.is_in(pl.Series(unchanged, dtype=pl.String).implode()) & ~pl.col("file").is_in(
        listed
    )
