"""Bringing a lake's records into line with its plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task, batch_bounds
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.records.inspection import assemble
from sitelake.etl.records.response import read_responses
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Delete, Writer

BATCH_SAMPLES = 12e6  # of one component
_SAMPLES_PER_S, _RECORDS_PER_S = 30e6, 800
_MATTERS_TO_SPECTRA = ("record_id", "inputs_hash", "p_time", "s_time")


@dataclass
class Changes:
    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    lost_spectra: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By recipe, the stations at which spectra were dropped as outdated."""


def update_records(writer: Writer, runner: Runner, plan: Plan) -> Changes:
    """Redo each event in which anything has changed, since its records are picked together."""
    writer.replace_table("stations", plan.stations, outdates_results=True)
    stored = writer.snapshot.read("records")
    key = ["record_id", "inputs_hash"]
    gone = stored.join(plan.records, on="record_id", how="anti")
    dirty = pl.concat([plan.records.join(stored, on=key, how="anti")["group"], gone["event_id"]])
    todo = plan.records.filter(pl.col("group").is_in(dirty.implode()))

    changes, failures = Changes(), [plan.left_out]
    homeless = gone.filter(~pl.col("event_id").is_in(todo["event_id"].implode()).fill_null(False))
    _commit(writer, homeless, [], changes)
    samples = (pl.col("cut_end") - pl.col("cut_start")) / 1e6 * pl.col("sampling_rate_hz")
    groups = todo.group_by("group", maintain_order=True).agg(samples=samples.sum(), size=pl.len())
    starts = [0, *groups["size"].cum_sum()]
    tasks = [
        _task(writer, plan, todo[starts[first] : starts[last]])
        for first, last in batch_bounds(groups["samples"].to_list(), BATCH_SAMPLES, runner.width)
    ]
    estimate_s = float(groups["samples"].sum()) / _SAMPLES_PER_S + len(todo) / _RECORDS_PER_S
    for task, assembled in runner.map("records", assemble, tasks, estimate_s):
        batch = task.arguments[1]
        old = stored.filter(
            pl.col("record_id").is_in(batch["record_id"].implode())
            | pl.col("event_id").is_in(batch["event_id"].implode())
        )
        _commit(writer, old, assembled.files, changes)
        failures.append(pl.DataFrame(assembled.failures, plan.left_out.schema))

    others = writer.snapshot.read("rejects").filter(pl.col("stage") != "record")
    ours = pl.concat(failures).with_columns(stage=pl.lit("record"))
    writer.replace_table("rejects", pl.concat([others, ours], how="diagonal"))
    return changes


def dependent_rows(record_ids: pl.Series, *, of_others: bool = False) -> list[Delete]:
    """All that was computed from these records, or from any but these."""
    own, base = (
        pl.col(name).is_in(record_ids.implode()) != of_others
        for name in ("record_id", "base_record_id")
    )
    return [
        *(Delete(x, own) for x in ("windows", "spectra", "ground_motion")),
        Delete("cross_spectra", own | base),
    ]


def _task(writer: Writer, plan: Plan, records: pl.DataFrame) -> Task:
    stretches = plan.stretches.filter(pl.col("record_id").is_in(records["record_id"].implode()))
    responses = read_responses(writer.snapshot, stretches["response_id"].drop_nulls().unique())
    return Task((writer.staging, records, stretches, responses), len(records))


def _commit(writer: Writer, old: pl.DataFrame, files: Sequence[DataFile], changes: Changes) -> None:
    """Swap old records for new ones, and drop the spectra of those that differ."""
    new = next((writer.read_staged(f) for f in files if f.table == "records"), old.clear())
    if new.sort("record_id").equals(old.sort("record_id")):
        return
    outdated = old.join(new, on=_MATTERS_TO_SPECTRA, how="anti", nulls_equal=True)["record_id"]
    replaced = pl.col("record_id").is_in(old["record_id"].implode())
    delete = [Delete(table, replaced) for table in ("records", "components") if len(old)]
    if len(events := old["event_id"].drop_nulls()):
        delete.append(Delete("events", pl.col("event_id").is_in(events.implode())))
    if len(outdated):
        stale = pl.col("record_id").is_in(outdated.implode())
        lost = writer.snapshot.scan("windows").filter(stale).join(old.lazy(), on="record_id")
        for recipe, station_id in lost.select("recipe", "station_id").unique().collect().rows():
            changes.lost_spectra[recipe].add(station_id)
        delete += dependent_rows(outdated)
    writer.commit(files, delete=delete, outdates_results=True)
    changed = new.join(old, on=_MATTERS_TO_SPECTRA, how="anti", nulls_equal=True)
    changes.added += changed.join(old, on="record_id", how="anti")["record_id"].to_list()
    changes.updated += changed.join(old, on="record_id", how="semi")["record_id"].to_list()
