"""`ingest`: read what is new, then bring records and their spectra up to date."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.metadata.periods import Timeline
from sitelake.etl.records.books import tally
from sitelake.etl.records.changes import Changes
from sitelake.etl.records.update import update_records
from sitelake.etl.sources.batches import keep_needed_rows
from sitelake.etl.sources.files import IS_EARLIER, IS_TABLE, Inputs, within
from sitelake.etl.sources.moves import follow_files, follow_lake
from sitelake.etl.sources.update import drop_replaced_content, read_new_files
from sitelake.etl.spectra.recipes import Recipe, stored_recipes
from sitelake.etl.spectra.update import check_name, ensure_spectra, unsuited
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


def ingest(
    writer: Writer, runner: Runner, inputs: Inputs, recipes: Sequence[Recipe] = ()
) -> IngestSummary:
    """With recipes, every record that they suit then has their spectra."""
    started = time.monotonic()
    writer.inputs["files"] = len(inputs.paths)
    for recipe in recipes:
        check_name(writer.snapshot, recipe)
    follow_lake(writer)
    earlier_tables = writer.snapshot.scan("sources").filter(IS_TABLE).collect()
    earlier_rejects = writer.snapshot.read("rejects")
    had = {x.name: _n_computed(writer.snapshot, x) for x in recipes}
    read = read_new_files(writer, runner, inputs)
    writer.compact(thorough=False, only="sources")  # Now, so that what is digested of them lasts.
    taken_back = follow_files(writer, inputs)
    keep_needed_rows(writer, earlier_tables)
    changes = follow_sources(writer, runner, recipes)
    spectra = [_spectra_note(writer, runner, x, had[x.name]) for x in recipes]

    snapshot, ours = writer.snapshot, within(inputs.paths)
    sources, rejects = snapshot.scan("sources"), snapshot.read("rejects")
    new_paths = rejects.join(earlier_rejects, on=rejects.columns, how="anti")["path"]
    counts = tally(snapshot, changes.n_traces)
    notes = [*_notes(snapshot), *spectra, *_accounts(counts, snapshot.scan("unused"))]
    if lost := changes.lost(snapshot):
        notes.insert(0, f"{counted(len(lost), 'record')} no longer in the lake: {listing(lost)}")
    if taken_back:
        notes.append(f"Taken back, since they are gone from their folder: {listing(taken_back)}")
    kept = sources.filter("gone").select(
        gone=pl.col("stamp").is_not_null().sum(), earlier=IS_EARLIER.sum()
    )
    gone, earlier = kept.collect(engine="streaming").row(0)
    if gone:
        notes.append(f"Gone from disk, and kept until `remove --file`: {counted(gone, 'file')}")
    if earlier:
        notes.append(f"Overwritten by other data, and kept: {counted(earlier, 'file')}")
    given = sources.filter(ours, ~IS_EARLIER).select("path", "kind", "format")
    held = given.collect(engine="streaming")
    if others := (held["kind"] == "other").sum():
        notes.append(f"Plots and documents passed over: {others:,}")
    return IngestSummary(
        dict(held["format"].drop_nulls().value_counts(sort=True).rows()),
        len(set(inputs.paths) - read),
        len(changes.added),
        len(changes.updated),
        rejects.filter(ours | pl.col("path").is_in(new_paths.implode())),
        notes,
        time.monotonic() - started,
        bool(inputs.paths) and _nothing_read(held, inputs, rejects),
        counts,
        snapshot.read_data("warnings"),
    )


def follow_sources(writer: Writer, runner: Runner, recipes: Sequence[Recipe] = ()) -> Changes:
    """Bring the records and their spectra into line with table `sources`."""
    writer.snapshot.index_headers()
    timeline = Timeline(writer.snapshot)
    changes = update_records(writer, runner, timeline, recipes)
    drop_replaced_content(writer, timeline.leaving)
    _recompute_spectra(writer, runner, changes)
    return changes


def _recompute_spectra(writer: Writer, runner: Runner, changes: Changes) -> None:
    """Matched by station, since a record's identifier changes with its event's."""
    for name, stations in changes.lost_spectra.items():
        recipe = stored_recipes(writer.snapshot)[name]
        records = writer.snapshot.scan("records").filter(
            pl.col("record_id").is_in(changes.added + changes.updated),
            pl.col("station_id").is_in(stations),
            pl.col("event_id").is_null() == recipe.for_noise,
        )
        if len(record_ids := records.select("record_id").collect().to_series()):
            ensure_spectra(writer, runner, recipe, record_ids)


def _n_computed(snapshot: Snapshot, recipe: Recipe) -> int:
    windows = snapshot.scan("windows", recipe.name)
    return int(windows.select(pl.col("record_id").hash().n_unique()).collect().item())


def _spectra_note(writer: Writer, runner: Runner, recipe: Recipe, had: int) -> str:
    """Compute those of the records that this ingest has not made."""
    suited = writer.snapshot.scan("records").filter(
        pl.col("event_id").is_null() == recipe.for_noise
    )
    if suited.select("event_id").head(1).collect().is_empty():
        return f"No spectra: {unsuited(recipe)}"
    summary = ensure_spectra(writer, runner, recipe)
    total = summary.computed + summary.already_there
    lines = [
        f"{recipe.name}: spectra of {counted(total, 'record')}, {max(total - had, 0):,} of them new"
    ]
    return "\n".join([*lines, *summary.skips()])


def _nothing_read(sources: pl.DataFrame, inputs: Inputs, rejects: pl.DataFrame) -> bool:
    refused = rejects.filter(stage="read")["path"].implode()
    mainly = within(file.path for file in inputs.found or inputs.given)
    return sources.filter(mainly, ~pl.col("path").is_in(refused))["format"].drop_nulls().is_empty()


def _notes(snapshot: Snapshot) -> list[str]:
    records, events = snapshot.scan("records"), snapshot.read("events")
    sums, flags = pl.collect_all(
        [
            records.select(
                pl.len(),
                pl.col("station_id").n_unique(),
                (pl.col("event_id").is_not_null() & ~pl.col("calibrated")).sum(),
            ),
            records.select(pl.col("flags").explode().drop_nulls()).group_by("flags").len(),
        ],
        engine="streaming",
    )
    n_records, n_stations, uncalibrated = sums.row(0)
    notes = [
        f"The lake has {counted(len(events), 'event')}, "
        f"{counted(n_stations, 'station')} and {counted(n_records, 'record')}"
    ]
    if len(flags):
        notes.append("Flagged: " + ", ".join(f"{n:,} {flag}" for flag, n in sorted(flags.rows())))
    if unlocated := events["latitude"].null_count():
        notes.append(f"No location for {counted(unlocated, 'event')}; give --events, or --noise")
    if uncalibrated:
        notes.append(f"No response for {counted(uncalibrated, 'record')}; give --stations")
    return notes


def _accounts(counts: pl.DataFrame, unused: pl.LazyFrame) -> list[str]:
    nouns = {"row": "station row"}
    parts = [
        f"{used:,} of {counted(read, nouns.get(x, x))}" for x, read, used in counts.iter_rows()
    ]
    rest = "; table `unused` names the rest" if (counts["used"] < counts["read"]).any() else ""
    notes = [f"Used: {', '.join(parts)}{rest}"] if parts else []
    for kind in ("row", "column"):
        if len(names := unused.filter(kind=kind).collect()["name"].unique(maintain_order=True)):
            notes.append(f"Unused {nouns.get(kind, kind)}s: {listing(names)}")
    return notes
