"""`ingest`: read what is new, then bring records and their spectra up to date."""

import time
from dataclasses import dataclass

import polars as pl

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.metadata.plan import make_plan
from sitelake.etl.records.accounts import tally
from sitelake.etl.records.update import Changes, update_records
from sitelake.etl.sources.batches import keep_needed_rows
from sitelake.etl.sources.files import IS_EARLIER, Inputs, within
from sitelake.etl.sources.moves import follow_files, follow_lake
from sitelake.etl.sources.update import drop_replaced_content, read_new_files
from sitelake.etl.spectra.recipes import stored_recipes
from sitelake.etl.spectra.update import ensure_spectra
from sitelake.lake.errors import counted, listing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.warnings import summary_lines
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
    counts: pl.DataFrame
    """For each `kind` of input, how many the lake has `read`, and how many of them are `used`."""
    warnings: pl.DataFrame
    """All of the lake's that come from ingest."""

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
        return "\n".join([*lines, *summary_lines(self.warnings)])


def ingest(writer: Writer, runner: Runner, inputs: Inputs) -> IngestSummary:
    started = time.monotonic()
    writer.inputs["files"] = len(inputs.paths)
    follow_lake(writer)
    earlier_sources, earlier_rejects = (writer.snapshot.read(x) for x in ("sources", "rejects"))
    read = read_new_files(writer, runner, inputs)
    taken_back = follow_files(writer, inputs)
    keep_needed_rows(writer, earlier_sources)
    earlier_records = _records_known_by(writer.snapshot)
    changes = follow_sources(writer, runner)

    snapshot, ours = writer.snapshot, within(inputs.paths)
    sources, rejects = snapshot.read("sources"), snapshot.read("rejects")
    new_paths = rejects.join(earlier_rejects, on=rejects.columns, how="anti")["path"]
    counts = tally(snapshot)
    notes = [*_notes(snapshot), *_accounts(counts, snapshot.read("unused"))]
    if lost := _lost(earlier_records, _records_known_by(snapshot)):
        notes.insert(0, f"{counted(len(lost), 'record')} no longer in the lake: {listing(lost)}")
    if taken_back:
        notes.append(f"Taken back, since they are gone from their folder: {listing(taken_back)}")
    if gone := sources.filter("gone", pl.col("stamp").is_not_null()).height:
        notes.append(f"Gone from disk, and kept until `remove --file`: {counted(gone, 'file')}")
    if earlier := sources.filter(IS_EARLIER).height:
        notes.append(f"Overwritten by other data, and kept: {counted(earlier, 'file')}")
    sources = sources.filter(ours, ~IS_EARLIER)
    if others := (sources["kind"] == "other").sum():
        notes.append(f"Plots and documents passed over: {others:,}")
    return IngestSummary(
        dict(sources["format"].drop_nulls().value_counts(sort=True).rows()),
        len(set(inputs.paths) - read),
        len(changes.added),
        len(changes.updated),
        rejects.filter(ours | pl.col("path").is_in(new_paths.implode())),
        notes,
        time.monotonic() - started,
        bool(inputs.paths) and _nothing_read(sources, inputs, rejects),
        counts,
        snapshot.read_data("warnings"),
    )


def follow_sources(writer: Writer, runner: Runner) -> Changes:
    """Bring the records and their spectra into line with table `sources`."""
    changes = update_records(writer, runner, make_plan(writer.snapshot))
    drop_replaced_content(writer)
    _recompute_spectra(writer, runner, changes)
    return changes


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


def _records_known_by(snapshot: Snapshot) -> pl.DataFrame:
    records = snapshot.scan("records").select("record_id", "station_id", "sensor", "start_time")
    samples = snapshot.scan("components").select("record_id", pl.col("waveform_ids").list.first())
    return records.join(samples, on="record_id").collect()


def _lost(before: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    """The records that went, other than those which only have a new identifier."""
    went, came = (
        a.join(b, on="record_id", how="anti") for a, b in ((before, after), (after, before))
    )
    for known_by in (["waveform_ids"], ["station_id", "sensor", "start_time"]):
        went = went.join(went.join(came, on=known_by, how="semi"), on="record_id", how="anti")
    return went["record_id"].unique().sort().to_list()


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


def _accounts(counts: pl.DataFrame, unused: pl.DataFrame) -> list[str]:
    nouns = {"row": "station row"}
    parts = [
        f"{used:,} of {counted(read, nouns.get(x, x))}" for x, read, used in counts.iter_rows()
    ]
    rest = "; table `unused` names the rest" if (counts["used"] < counts["read"]).any() else ""
    notes = [f"Used: {', '.join(parts)}{rest}"] if parts else []
    for kind in ("row", "column"):
        if len(names := unused.filter(kind=kind)["name"].unique(maintain_order=True)):
            notes.append(f"Unused {nouns.get(kind, kind)}s: {listing(names)}")
    return notes
