"""Bringing a lake's records into line with its inputs, in the periods where those have changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task, batch_bounds
from sitelake.etl.metadata.findings import REJECT
from sitelake.etl.metadata.periods import Timeline
from sitelake.etl.metadata.plan import Plan, make_plan
from sitelake.etl.readers.content import Row
from sitelake.etl.records.accounts import period_accounts
from sitelake.etl.records.batches import LEAST_SAMPLES
from sitelake.etl.records.books import Books
from sitelake.etl.records.changes import Changes, add_stations, update_stations
from sitelake.etl.records.corrections import corrected, settle
from sitelake.etl.records.exclusions import Follower
from sitelake.etl.records.inspection import assemble
from sitelake.etl.records.response import read_responses
from sitelake.etl.spectra.footprint import check_fits
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.update import SAMPLES_PER_S as SPECTRA_SAMPLES_PER_S
from sitelake.etl.spectra.update import freeze
from sitelake.lake.errors import InputError
from sitelake.lake.snapshot import among
from sitelake.lake.writer import Writer

BATCH_SAMPLES = 12e6  # of one component
_SAMPLES_PER_S, _RECORDS_PER_S = 30e6, 800
_UNSHARED = 0.4
"""What work on samples counts for, beside that on records, since threads share it well."""


@dataclass
class _Work:
    """A period whose records are being made."""

    number: int
    plan: Plan
    stored: pl.DataFrame
    tasks_left: int = 0
    failures: list[Row] = field(default_factory=list)


def update_records(
    writer: Writer, runner: Runner, timeline: Timeline, recipes: Sequence[Recipe] = ()
) -> Changes:
    """Redo each event in which anything has changed, since its records are picked together.

    The records that are made get the spectra of these recipes at once.
    """
    books, changes = Books(writer.snapshot, timeline), Changes(n_traces=timeline.n_traces)
    exclusions = Follower(writer.snapshot, timeline.leaving)
    owners: dict[Task, _Work] = {}

    def close(work: _Work) -> None:
        failures = pl.DataFrame(work.failures, REJECT)
        found = period_accounts(writer.snapshot, work.plan, failures)
        books.enter(writer.snapshot, work.number, found)

    def tasks() -> Iterator[Task]:
        for number in books.open_periods():
            work = _begun(writer, timeline, number, exclusions, changes)
            made = list(_tasks(writer, runner, work, recipes))
            work.tasks_left = len(made)
            if not made:
                close(work)
            for task in made:
                owners[task] = work
                yield task

    for task, assembled in runner.stream("records", assemble, tasks(), books.records_expected):
        work, batch = owners.pop(task), task.arguments[1]
        changes.swap(writer, work.stored.filter(_of_same_groups(batch)), assembled.files)
        work.failures += assembled.failures
        work.tasks_left -= 1
        if not work.tasks_left:
            close(work)

    update_stations(writer, books.stations())
    settle(writer)
    excluded, waiting = exclusions.settled(writer.snapshot)
    tables = books.tables(writer.snapshot, waiting)
    writer.replace_tables(
        {**tables, "exclusions": pl.concat([excluded, waiting])}, ingest_due=False
    )
    return changes


def _of_same_groups(records: pl.DataFrame) -> pl.Expr:
    return among("record_id", records["record_id"]) | among("event_id", records["event_id"])


def _begun(
    writer: Writer, timeline: Timeline, number: int, exclusions: Follower, changes: Changes
) -> _Work:
    """Plan a period, and drop the records of events that it no longer has."""
    plan, period = make_plan(timeline.claims(number)), timeline.periods[number]
    plan = corrected(writer, plan, timeline.leaving)
    add_stations(writer, plan.stations)
    writer.replace_tables({"exclusions": exclusions.follow(writer.snapshot, plan)})
    planned = _of_same_groups(plan.records).fill_null(False)
    stored = writer.snapshot.scan("records").filter(period.holds("start_time") | planned).collect()
    changes.swap(writer, stored.filter(~planned))
    return _Work(number, plan, stored.filter(planned))


def _tasks(
    writer: Writer, runner: Runner, work: _Work, recipes: Sequence[Recipe]
) -> Iterator[Task]:
    plan, key = work.plan, ["record_id", "inputs_hash", "sensor_position"]
    gone = work.stored.join(plan.records, on="record_id", how="anti")
    changed = plan.records.join(work.stored, on=key, how="anti", nulls_equal=True)
    todo = plan.records.filter(among("group", pl.concat([changed["group"], gone["event_id"]])))
    recipes = [x for x in recipes if x.for_noise in todo["event_id"].is_null()]
    samples = (pl.col("cut_end") - pl.col("cut_start")) / 1e6 * pl.col("sampling_rate_hz")
    sizes = todo.lazy().with_columns(n_samples=samples)
    recipes = [x for x in recipes if runner.scheduler or _fits(x, sizes)]
    for recipe in recipes:
        freeze(writer, recipe)
    groups = todo.group_by("group", maintain_order=True).agg(
        samples=samples.clip(LEAST_SAMPLES).sum(), size=pl.len()
    )
    starts = [0, *groups["size"].cum_sum()]
    s_per_sample = _UNSHARED * (1 / _SAMPLES_PER_S + len(recipes) / SPECTRA_SAMPLES_PER_S)
    for first, last in batch_bounds(groups["samples"].to_list(), BATCH_SAMPLES, runner.width):
        records = todo[starts[first] : starts[last]]
        pieces = plan.pieces.filter(among("record_id", records["record_id"]))
        responses = read_responses(writer.snapshot, pieces["response_id"].drop_nulls().unique())
        cost_s = sum(groups["samples"][first:last]) * s_per_sample + len(records) / _RECORDS_PER_S
        yield Task((writer.staging, records, pieces, responses, recipes), len(records), cost_s)


def _fits(recipe: Recipe, records: pl.LazyFrame) -> bool:
    """One that does not is refused once the records are made, so that they are not lost with it."""
    try:
        check_fits(recipe, records.filter(pl.col("event_id").is_null() == recipe.for_noise))
    except InputError:
        return False
    return True
