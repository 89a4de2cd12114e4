"""Tables and metadata that each batch of recordings brings under one name.

The next batch's table replaces the last one's, whose recordings stay in the lake though they have
left the disk. So the rows that those need stay with them. A table that only loses or corrects rows
is no new batch, and is taken at its word.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import PurePath

import polars as pl
import xxhash

from sitelake.etl.metadata.claims import ON_DISK, sources_of, superseded
from sitelake.etl.metadata.events import SAME_ID_REACH
from sitelake.etl.metadata.names import Stations
from sitelake.etl.sources.files import IS_EARLIER, as_earlier
from sitelake.etl.sources.places import file_at
from sitelake.etl.spans import in_microseconds
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import is_address
from sitelake.lake.writer import Writer

Choice = Callable[[pl.DataFrame, pl.DataFrame], pl.DataFrame]


def keep_needed_rows(writer: Writer, earlier_tables: pl.DataFrame) -> None:
    """Call it before the records follow the sources. It takes the tables' earlier rows of `sources`."""
    snapshot = writer.snapshot
    replaced = earlier_tables.drop_nulls("source_hash")
    still = sources_of(snapshot.scan("sources"), replaced["source_hash"])
    replaced = replaced.join(still, on="source_hash", how="anti").unique("source_hash")
    if replaced.is_empty():
        return
    hashes = {x: xxhash.xxh3_128_hexdigest(x.encode()) for x in replaced["source_hash"]}
    records, kept = cache(partial(_records_off_disk, snapshot)), {}
    for table, (unlisted, needed) in _TABLES.items():
        rows = snapshot.read(table)
        sources = sources_of(snapshot.scan("sources"), rows["source_hash"])
        old = rows.filter(pl.col("source_hash").is_in(list(hashes)))
        current = rows.filter(~superseded(table, sources))
        new = current.join(sources.filter(run_id=writer.run_id), on="source_hash", how="semi")
        new = new.join(earlier_tables, on="source_hash", how="anti")
        if (
            len(old)
            and len(unlisted(new, old))
            and len(dropped := unlisted(old, current))
            and len(records())
        ):
            kept[table] = _under(hashes, needed(dropped, records()))
    keepers = _under(hashes, replaced).filter(
        pl.col("source_hash").is_in([x for rows in kept.values() for x in rows["source_hash"]])
    )
    if len(keepers):
        kept["sources"] = as_earlier(keepers).with_columns(
            gone=True, given_as=None, precedence=None
        )
        writer.commit([writer.staging.write(*x) for x in kept.items()], ingest_due=True)


def deleted_alone(sources: pl.LazyFrame) -> pl.DataFrame:
    """The tables that are gone from disk, other than those that went with their batch.

    A table's batch is the recordings nearest to it, among the folders, that came no later than it.
    """
    held = sources.drop_nulls("source_hash")
    tables = held.filter("gone", ~IS_EARLIER, pl.col("kind") != "waveforms").collect()
    if tables.is_empty():
        return tables
    folder = pl.col("path").str.replace(r"[^/\\]*$", "")
    folders = (
        held.filter(kind="waveforms")
        .group_by(folder)
        .agg(lost=pl.col("gone").any(), since=pl.col("run_id").filter(~pl.col("gone")).min())
        .collect(engine="streaming")
    )
    lost, since = dict[PurePath, bool](), dict[PurePath, float]()
    for path, has_lost, run_id in folders.iter_rows():
        for x in (PurePath(path), *PurePath(path).parents):
            lost[x] = lost.get(x, False) or has_lost
            since[x] = min(since.get(x, math.inf), run_id or math.inf)

    def alone(path: str, run_id: int) -> bool:
        nearest = next((x for x in PurePath(path).parents if x in lost), None)
        return nearest is None or not lost[nearest] or since[nearest] <= run_id

    return tables.filter([alone(*x) for x in tables.select("path", "run_id").iter_rows()])


def _under(hashes: dict[str, str], rows: pl.DataFrame) -> pl.DataFrame:
    """A part of a file is other content than the whole, which may yet come back."""
    return rows.with_columns(pl.col("^(source_hash|response_id)$").str.replace_many(hashes))


def _records_off_disk(snapshot: Snapshot) -> pl.DataFrame:
    """Those with samples that the lake keeps, and no file on disk still has."""
    sources = (
        snapshot.scan("sources").select("path", "stamp", "gone", "kind", "source_hash").collect()
    )
    stamps = sources.filter(~pl.col("gone").fill_null(False)).select("path", "stamp").drop_nulls()
    changed = {
        path
        for path, stamp in stamps.iter_rows()
        if not is_address(path) and getattr(file_at(path), "stamp", None) != stamp
    }
    off_disk = pl.col("gone").fill_null(False) | ON_DISK.is_in(list(changed))
    kept = sources.filter(off_disk.all().over("source_hash"), kind="waveforms")
    source_hash = pl.col("waveform_ids").list.first().str.replace("-.*", "")
    return (
        snapshot.scan("components")
        .select("record_id", source_hash=source_hash)
        .join(kept.lazy(), on="source_hash", how="semi")
        .join(snapshot.scan("records"), on="record_id")
        .join(snapshot.scan("events").select("event_id", "origin_time"), on="event_id", how="left")
        .select("station_id", "origin_time", "p_time", "s_time")
        .unique()
        .collect(engine="streaming")
    )


def _far_from(rows: pl.DataFrame, others: pl.DataFrame, time: str, *same: str) -> pl.DataFrame:
    ours, theirs = (
        in_microseconds(x.select(*same, at=time)).with_row_index("row").drop_nulls("at").sort("at")
        for x in (rows, others)
    )
    near = ours.join_asof(
        theirs,
        on="at",
        by=same or None,
        strategy="nearest",
        tolerance=SAME_ID_REACH,
        check_sortedness=False,
    )
    return rows.filter(~pl.int_range(pl.len()).is_in(near.drop_nulls("row_right")["row"].to_list()))


def _other_events(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    rows = rows.join(others, on=["event_id", "latitude", "longitude"], how="anti")
    return _far_from(rows, others, "origin_time")


def _other_epochs(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    channel, ends = ["station_id", "sensor", "channel"], ["start_time", "end_time"]
    shared = (
        rows.select("response_id", *channel, *ends)
        .join(others.select(*channel, *ends), on=channel, nulls_equal=True)
        .filter(
            (pl.col("start_time") < pl.col("end_time_right")).fill_null(True),
            (pl.col("start_time_right") < pl.col("end_time")).fill_null(True),
        )
    )
    return rows.join(shared, on="response_id", how="anti")


def _other_stations(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return rows.join(_of_stations(rows, others), on="station_id", how="anti")


def _of_stations(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    found = Stations(others["station_id"].drop_nulls()).matched(rows["station_id"].drop_nulls())
    return rows.filter(pl.col("station_id").is_in(list(found)))


def _used_picks(picks: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    times = pl.concat([records["p_time"], records["s_time"]])
    return picks.filter(pl.col("time").is_in(times.implode()))


_TABLES: dict[str, tuple[Choice, Choice]] = {
    "catalogue": (_other_events, lambda x, records: x.join(records, on="origin_time", how="semi")),
    "picks": (lambda x, others: _far_from(x, others, "time", "station_id", "phase"), _used_picks),
    "station_entries": (_other_stations, _of_stations),
    "responses": (_other_epochs, _of_stations),
}
"""For each table: the rows that some others do not restate, and the rows that some records need."""
