"""`ingest`: read what is new, then bring records and their spectra up to date."""

import time
from dataclasses import dataclass

import polars as pl

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.metadata.plan import Plan, make_plan
from sitelake.etl.records.update import Changes, update_records
from sitelake.etl.sources.update import Inputs, drop_replaced_content, read_new_files, within
from sitelake.etl.spectra.recipes import stored_recipes
from sitelake.etl.spectra.update import ensure_spectra
from sitelake.lake.errors import counted, listing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Writer

REJECTS_SHOWN = 5


@dataclass(frozen=True)
class IngestSummary:
    """What came in and what was left out."""

    files: dict[str, int]
    """The number of the given files and archive members that are in the lake, by format."""
    unchanged: int
    """Files on disk that an earlier ingest had read."""
    new_records: int
    updated_records: int
    rejects: pl.DataFrame
    """What was left out of these inputs, and why."""
    notes: list[str]
    seconds: float
    nothing_read: bool
    """Whether the paths, or with no paths the options, led to nothing that could be read."""

    def __str__(self) -> str:
        formats = listing(f"{count:,} {name}" for name, count in self.files.items())
        lines = [
            f"{counted(sum(self.files.values()), 'file')} in {self.seconds:.1f} s"
            + (f" ({formats})" if formats else "")
            + (f"; {self.unchanged:,} on disk unchanged" if self.unchanged else ""),
            f"{counted(self.new_records, 'new record')}, {self.updated_records:,} updated",
            *self.notes,
        ]
        if len(self.rejects):
            lines.append(f"{len(self.rejects):,} left out (table `rejects` has them all):")
            shown = self.rejects.head(REJECTS_SHOWN).iter_rows()
            lines += [f"  {path}: {reason}" for path, _, reason in shown]
        return "\n".join(lines)


def ingest(writer: Writer, runner: Runner, inputs: Inputs) -> IngestSummary:
    started = time.monotonic()
    earlier_rejects = writer.snapshot.read("rejects")
    writer.inputs["files"] = len(inputs.paths)
    read = read_new_files(writer, runner, inputs)
    plan, changes = follow_sources(writer, runner)

    snapshot, ours = writer.snapshot, within(inputs.paths)
    sources = snapshot.read("sources").filter(ours)
    rejects = snapshot.read("rejects")
    new_paths = rejects.join(earlier_rejects, on=rejects.columns, how="anti")["path"]
    notes = _notes(snapshot)
    if others := (sources["kind"] == "other").sum():
        notes.append(f"Plots and documents passed over: {others:,}")
    if plan.unused_picks and sources["kind"].is_in(["picks"]).any():
        notes.append(f"{counted(plan.unused_picks, 'pick')} match no record so far")
    return IngestSummary(
        dict(sources["format"].drop_nulls().value_counts(sort=True).rows()),
        len(inputs.paths) - read,
        len(changes.added),
        len(changes.updated),
        rejects.filter(ours | pl.col("path").is_in(new_paths.implode())),
        notes,
        time.monotonic() - started,
        _nothing_read(sources, inputs, rejects),
    )


def follow_sources(writer: Writer, runner: Runner) -> tuple[Plan, Changes]:
    """Bring the records and their spectra into line with table `sources`."""
    plan = make_plan(writer.snapshot)
    changes = update_records(writer, runner, plan)
    drop_replaced_content(writer)
    _recompute_spectra(writer, runner, changes)
    return plan, changes


def _recompute_spectra(writer: Writer, runner: Runner, changes: Changes) -> None:
    """Matched by station, since a record's identifier changes with its event's."""
    recipes = stored_recipes(writer.snapshot)
    for name, stations in changes.lost_spectra.items():
        records = writer.snapshot.read("records").filter(
            pl.col("record_id").is_in(changes.added + changes.updated),
            pl.col("station_id").is_in(stations),
            pl.col("event_id").is_null() == recipes[name].for_noise,
        )
        if len(records):
            ensure_spectra(writer, runner, recipes[name], records["record_id"])


def _nothing_read(sources: pl.DataFrame, inputs: Inputs, rejects: pl.DataFrame) -> bool:
    refused = rejects.filter(stage="read")["path"].implode()
    mainly = within(file.path for file in inputs.found or inputs.given)
    return sources.filter(mainly, ~pl.col("path").is_in(refused))["format"].drop_nulls().is_empty()


def _notes(snapshot: Snapshot) -> list[str]:
    records, events = snapshot.read("records"), snapshot.read("events")
    notes = [
        f"The lake has {counted(len(events), 'event')}, "
        f"{counted(records['station_id'].n_unique(), 'station')} and {counted(len(records), 'record')}"
    ]
    flags = records["flags"].explode().drop_nulls().value_counts().sort("flags").rows()
    if flags:
        notes.append("Flagged: " + ", ".join(f"{count:,} {flag}" for flag, count in flags))
    quakes = records.drop_nulls("event_id")
    if unlocated := events["latitude"].null_count():
        notes.append(f"No location for {counted(unlocated, 'event')}; give --events, or --noise")
    if uncalibrated := len(quakes.filter(~pl.col("calibrated"))):
        notes.append(f"No response for {counted(uncalibrated, 'record')}; give --stations")
    return notes
