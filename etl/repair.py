"""Dropping damaged files, and with them whatever would be wrong without them."""

from collections.abc import Collection

import polars as pl

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.metadata.claims import CONTENT_TABLES
from sitelake.etl.metadata.periods import Timeline
from sitelake.etl.records.changes import dependent_rows
from sitelake.etl.records.update import update_records
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import EARTHQUAKES, NOISE
from sitelake.lake.writer import Delete, Writer


def remedy(file: DataFile) -> str:
    """What is left to do for a damaged file, after `repair`."""
    if file.table in (*CONTENT_TABLES, "sources", "rejects"):
        return "ingest the original files again"
    if file.run_id or file.table == "runs":
        return "run the analysis again"
    if file.table in ("corrections", "accepted_warnings"):
        return "make those edits again"
    return (
        "exclude the records again"
        if file.table == "exclusions"
        else "nothing, as it is recomputed"
    )


def repair(writer: Writer, runner: Runner, damaged: Collection[DataFile]) -> None:
    writer.migrate(damaged)
    tables, lost_runs = {file.table for file in damaged}, {file.run_id for file in damaged} - {None}
    rest = writer.snapshot.without(damaged)
    logged, recipes = set(rest.read("runs")["run_id"]), set(rest.read("recipes")["recipe"])
    drop = {*damaged} | {
        file
        for file in rest.manifest.files
        if (file.run_id and (file.run_id in lost_runs or file.run_id not in logged))
        or (file.table in ("spectra", "windows") and file.rows and file.tag not in recipes)
    }
    rest, add = rest.without(drop), []
    if tables & {*CONTENT_TABLES, "sources", "rejects"}:
        add.append(writer.staging.write("sources", _sources_to_read_again(rest, writer.run_id)))
        drop |= set(rest.manifest.files_of("sources"))
    writer.commit(
        add, drop=drop, delete=_unsupported_rows(rest), outdates=[EARTHQUAKES, NOISE] if add else []
    )
    update_records(writer, runner, Timeline(writer.snapshot))


def _sources_to_read_again(rest: Snapshot, run_id: int) -> pl.DataFrame:
    """With no stamp, a file is read again. Content whose row was lost gets one, so that it is kept."""
    sources = rest.read("sources").with_columns(stamp=pl.lit(None, pl.String))
    held = (
        pl.concat(rest.scan(table).select("source_hash").unique() for table in CONTENT_TABLES)
        .unique()
        .collect()
    )
    noise = (
        rest.read("components")
        .join(rest.read("records").filter(pl.col("event_id").is_null()), on="record_id")[
            "waveform_ids"
        ]
        .explode()
        .str.replace("-.*", "")
    )
    found = held.join(sources, on="source_hash", how="anti").with_columns(
        path="recovered:" + pl.col("source_hash"),
        noise=pl.col("source_hash").is_in(noise.implode()),
        run_id=run_id,
    )
    return pl.concat([sources, found], how="diagonal_relaxed")


def _unsupported_rows(rest: Snapshot) -> list[Delete]:
    """Records that have lost their samples, components or event, and halves of spectra."""
    records, components = rest.read("records"), rest.read("components")
    uses = components.select("record_id", waveform_id="waveform_ids").explode("waveform_id")
    hollow = uses.join(
        rest.waveform_headers().select("waveform_id").collect(), on="waveform_id", how="anti"
    )
    responses = rest.scan("responses").select("response_id").collect()
    uncalibrated = components.drop_nulls("response_id").join(
        responses, on="response_id", how="anti"
    )
    whole = records.filter(
        pl.col("record_id").is_in(components["record_id"].implode()),
        ~pl.col("record_id").is_in(
            pl.concat([hollow["record_id"], uncalibrated["record_id"]]).implode()
        ),
        pl.col("event_id").is_in(rest.read("events")["event_id"].implode()).fill_null(True),
    )
    kept = whole["record_id"].implode()
    deletions = [
        Delete(table, ~pl.col("record_id").is_in(kept)) for table in ("records", "components")
    ]
    deletions.append(
        Delete("events", ~pl.col("event_id").is_in(whole["event_id"].drop_nulls().implode()))
    )
    deletions += dependent_rows(whole["record_id"], of_others=True)
    for recipe in rest.read("recipes")["recipe"]:
        windows = rest.read("windows", recipe)
        stored = (
            rest.scan("spectra", recipe).select(pl.col("record_id").unique()).collect().to_series()
        )
        halves = set(windows.filter(pl.col("skipped").is_null())["record_id"]) ^ set(stored)
        half = pl.col("record_id").is_in(list(halves)) & (pl.col("recipe") == recipe)
        deletions += [Delete(table, half) for table in ("windows", "spectra") if halves]
    return deletions
