"""Bringing a lake's records into line with its plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task, batch_bounds
from sitelake.etl.metadata.findings import REJECT
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.metadata.sensors import SENSOR
from sitelake.etl.records import exclusions
from sitelake.etl.records.accounts import accounts
from sitelake.etl.records.inspection import assemble
from sitelake.etl.records.response import read_responses
from sitelake.lake.manifest import DataFile
from sitelake.lake.staleness import STATION_COLUMNS, record_parts, stations_part
from sitelake.lake.tables.core import STATIONS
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
    _update_stations(writer, plan.stations)
    stored = writer.snapshot.read("records")
    # Until the last commit an excluded record may be under either identifier.
    earlier = exclusions.described(writer.snapshot)
    following = exclusions.followed(writer.snapshot, earlier, plan)
    both = pl.concat([earlier, following.drop("found")]).unique(
        ["record_id", "start_time"], maintain_order=True
    )
    writer.replace_tables({"exclusions": both})
    key = ["record_id", "inputs_hash", "sensor_position"]
    gone = stored.join(plan.records, on="record_id", how="anti")
    changed = plan.records.join(stored, on=key, how="anti", nulls_equal=True)
    dirty = pl.concat([changed["group"], gone["event_id"]])
    todo = plan.records.filter(pl.col("group").is_in(dirty.implode()))

    changes, failures = Changes(), [pl.DataFrame(schema=REJECT)]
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
        failures.append(pl.DataFrame(assembled.failures, REJECT))

    found = exclusions.exclusion_rows(
        writer.snapshot, following.filter("found").select("record_id", "reason")
    )
    waiting = following.drop("found").join(found, on="record_id", how="anti")
    exclusions.warn_of_idle(waiting, plan.findings)
    tables = accounts(writer.snapshot, plan, pl.concat(failures))
    writer.replace_tables(tables | {"exclusions": pl.concat([found, waiting])}, ingest_due=False)
    return changes


def _update_stations(writer: Writer, stations: pl.DataFrame) -> None:
    """A station that comes or goes changes no result but through its records."""
    old = writer.snapshot.read("stations")
    ours, theirs = (
        a.join(b, on=SENSOR, how="semi").sort(SENSOR) for a, b in ((old, stations), (stations, old))
    )
    own = STATIONS.schema.names
    moved = ours.join(theirs, on=own, how="anti", nulls_equal=True)
    records = writer.snapshot.read("records").join(moved, on=SENSOR, how="semi")
    outdates = [stations_part(kind) for kind in record_parts(records["event_id"])]
    kept = [x for x in ours.columns if x not in own]  # A new column can have served no result.
    if (
        len(ours)
        and kept
        and not (set(kept) <= set(theirs.columns) and ours[kept].equals(theirs[kept]))
    ):
        outdates.append(STATION_COLUMNS)
    writer.replace_tables({"stations": stations}, outdates=outdates)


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
    pieces = plan.pieces.filter(pl.col("record_id").is_in(records["record_id"].implode()))
    responses = read_responses(writer.snapshot, pieces["response_id"].drop_nulls().unique())
    return Task((writer.staging, records, pieces, responses), len(records))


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
    writer.commit(files, delete=delete, outdates=record_parts([*old["event_id"], *new["event_id"]]))
    changed = new.join(old, on=_MATTERS_TO_SPECTRA, how="anti", nulls_equal=True)
    changes.added += changed.join(old, on="record_id", how="anti")["record_id"].to_list()
    changes.updated += changed.join(old, on="record_id", how="semi")["record_id"].to_list()
