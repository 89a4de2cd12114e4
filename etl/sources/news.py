"""Which rows of `sources` an ingest must look at, to follow the files that have come and gone."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from sitelake.etl.readers.archives import printable
from sitelake.etl.sources.files import IN_BUCKET, IS_EARLIER, IS_TABLE, Inputs
from sitelake.etl.sources.heirs import CONTENT, station_days
from sitelake.lake.index import Index
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import is_address

_FOLDER = pl.col("file").str.strip_suffix(pl.col("file").str.extract(r"([^/\\]*)$"))


def concerned(snapshot: Snapshot, file: pl.Expr, inputs: Inputs) -> pl.Expr:
    """The files that are new, have gone or come back, or can be the heirs or forebears of those.

    `file` is a source's path on disk. The answer takes it to be a column.
    """
    folders = _folders(snapshot, file)  # In a first ingest too, which spares the next.
    if (followed := Index(snapshot.root, "followed").find("run")) is None:
        return pl.lit(True)
    last_run = pl.read_parquet(followed, glob=False).item()
    sources = snapshot.scan("sources").with_columns(file=file)
    new = (pl.col("run_id") > last_run).fill_null(True)
    gone = pl.col("gone").fill_null(False)
    doubted, present = _listed(folders, last_run, inputs.paths)
    on_disk = _FOLDER.is_in(doubted.implode()) & ~pl.col("file").is_in(present.implode())
    absent = pl.when(IN_BUCKET).then(inputs.no_longer_in_bucket("file")).otherwise(on_disk)
    turned = (absent | IS_EARLIER) != gone
    # Bounds by which a scan skips most rows: no path has a character after Unicode's last.
    beyond = (doubted + chr(sys.maxunicode)).max()
    bounds = pl.col("path").is_between(pl.lit(doubted.min() or ""), pl.lit(beyond or ""))
    if sources.filter(bounds, gone | turned).head(1).collect(engine="streaming").is_empty():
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


def _folders(snapshot: Snapshot, file: pl.Expr) -> pl.DataFrame:
    """Each with its `newest` stamp, its latest `run_id`, and whether it must `always` be looked at."""
    changed = pl.col("stamp").str.split_exact(":", 2).struct[2].cast(pl.Int64, strict=False)
    always = (pl.col("gone") | pl.col("run_id").is_null() | IS_EARLIER | IN_BUCKET).fill_null(True)

    def digest(sources: pl.LazyFrame) -> pl.LazyFrame:
        by_folder = sources.with_columns(file=file).group_by(folder=_FOLDER)
        return by_folder.agg(pl.max("run_id"), newest=changed.max(), always=always.any())

    return pl.concat(snapshot.digests("folders", "sources", digest)).group_by("folder").max()


def _listed(
    folders: pl.DataFrame, last_run: int, given: Sequence[str]
) -> tuple[pl.Series, pl.Series]:
    """The folders that can have changed, and the files that are now in those on disk.

    Taking a file from a folder stamps the folder, by the same clock that stamped its files.
    """
    named = pl.DataFrame({"file": given}, {"file": pl.String}).select(_FOLDER.unique()).to_series()
    unsure = (
        pl.col("always") | (pl.col("run_id") > last_run) | pl.col("folder").is_in(named.implode())
    )
    doubted, present = [], list[str]()
    for folder, newest, in_doubt in folders.select("folder", "newest", unsure).iter_rows():
        with suppress(OSError):
            if not is_address(folder):
                status = os.stat(folder)  # noqa: PTH116
                if not in_doubt and max(status.st_mtime_ns, status.st_ctime_ns) <= (newest or 0):
                    continue
                present += (folder + printable(x) for x in os.listdir(folder))  # noqa: PTH208
        doubted.append(folder)
    return pl.Series(doubted, dtype=pl.String), pl.Series(present, dtype=pl.String)
