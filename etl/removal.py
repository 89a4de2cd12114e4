"""Taking records, files, recipes and runs out of a lake."""

import os
from collections.abc import Sequence

import polars as pl

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.ingest import follow_sources
from sitelake.etl.metadata.claims import ON_DISK
from sitelake.etl.metadata.periods import Timeline
from sitelake.etl.metadata.plan import make_plan
from sitelake.etl.records.changes import dependent_rows
from sitelake.etl.records.exclusions import described
from sitelake.etl.sources.files import IS_EARLIER, within
from sitelake.etl.sources.moves import follow_lake, moved_with_lake, renamed
from sitelake.etl.sources.places import absolute
from sitelake.lake.errors import InputError, listing, suggestion
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import record_parts
from sitelake.lake.writer import Delete, Writer


def remove_records(writer: Writer, runner: Runner, record_ids: pl.Series) -> None:
    """With their samples. Ingesting their files again brings them back."""
    follow_lake(writer)
    writer.replace_tables({"exclusions": described(writer.snapshot)})
    snapshot, doomed = writer.snapshot, pl.col("record_id").is_in(record_ids.implode())
    timeline, records = Timeline(snapshot), snapshot.scan("records").filter(doomed).collect()
    periods = records.select(timeline.period_at(pl.col("start_time").dt.epoch("us")).unique())
    uses = pl.concat(make_plan(timeline.claims(x)).offered for x in periods.to_series())
    stretches = uses.filter(doomed)["waveform_id"].implode()
    if len(
        sharing := uses.filter(~doomed, pl.col("waveform_id").is_in(stretches))["record_id"]
        .unique()
        .sort()
    ):
        raise InputError(
            f"their samples also serve {listing(sharing)}; remove those with them, or use `exclude`"
        )
    gone = pl.col("waveform_id").is_in(stretches)
    files = (
        snapshot.waveform_headers()
        .group_by("source_hash")
        .agg(whole=gone.all(), touched=gone.any())
        .collect()
    )
    sources = snapshot.read("sources").join(files, on="source_hash", how="left")
    sources = sources.with_columns(
        stamp=pl.when(~pl.col("touched").any().over(ON_DISK)).then("stamp")
    )
    sources = sources.filter(~pl.col("whole").fill_null(False)).drop("whole", "touched")
    events = snapshot.read("records").filter(~doomed)["event_id"].drop_nulls().implode()
    writer.commit(
        [writer.staging.write("sources", sources)],
        drop=snapshot.manifest.files_of("sources"),
        delete=[
            Delete("waveforms", gone),
            Delete("events", ~pl.col("event_id").is_in(events)),
            *(Delete(table, doomed) for table in ("records", "components")),
            *dependent_rows(record_ids),
        ],
        outdates=record_parts(records["event_id"]),
        ingest_due=True,
    )
    follow_sources(writer, runner)


def ingested_paths(snapshot: Snapshot, paths: Sequence[str]) -> list[str]:
    """The lake's sources at or under these paths, which need not exist any more.

    One that has moved with the lake answers to both its paths. A file's earlier contents go only
    with their folder, by their own paths, or once its last content has gone.
    """
    refused = snapshot.read("rejects").filter(stage="read")
    before = pl.concat(x.select("path") for x in (snapshot.read("sources"), refused))
    now, found = renamed(before, moved_with_lake(snapshot)), set()
    sources = pl.concat(x.with_columns(now=now["path"]) for x in (before, now))
    for path in paths:
        name = absolute(path)
        file = within([name]) & (~IS_EARLIER | ~(within([name]) & ~IS_EARLIER).any())
        under = sources.filter(file | pl.col("path").str.starts_with(name + os.sep))
        if under.is_empty():
            raise InputError(f"nothing was ingested from {name}; table `sources` has the paths")
        found |= set(under["now"])
    return sorted(found)


def remove_files(writer: Writer, runner: Runner, paths: Sequence[str]) -> None:
    """The lake becomes as if they had never been ingested."""
    follow_lake(writer)
    theirs = pl.col("path").is_in(list(paths))
    writer.commit(delete=[Delete("sources", theirs), Delete("rejects", theirs)], ingest_due=True)
    follow_sources(writer, runner)


def recipe_files(snapshot: Snapshot, names: Sequence[str]) -> tuple[list[DataFile], Delete]:
    """The recipes' spectra, and their rows. Results that were made from them can stay."""
    known = snapshot.read("recipes")["recipe"]
    for name in set(names) - set(known):
        raise InputError(f"the lake has no recipe {name}; {suggestion(name, known)}")
    files = [
        file
        for table in ("spectra", "windows", "cross_spectra")
        for file in snapshot.manifest.files_of(table)
        if (file.tag or "").partition("@")[0] in names
    ]
    return files, Delete("recipes", pl.col("recipe").is_in(list(names)))


def run_files(snapshot: Snapshot, run_ids: Sequence[int]) -> tuple[list[DataFile], Delete]:
    """The runs' results, current or earlier, and their rows."""
    files = [file for file in snapshot.manifest.files if file.run_id in run_ids]
    for run_id in set(run_ids) - {file.run_id for file in files}:
        raise InputError(f"run {run_id} holds no results; table `runs` lists the runs")
    return files, Delete("runs", pl.col("run_id").is_in(list(run_ids)))
