"""`verify` and `remove`, from the names that users give to the work that `etl` does."""

from pathlib import Path

import polars as pl

from sitelake.analytics.names import event_ids, station_ids
from sitelake.analytics.options import RemoveOptions
from sitelake.etl import removal
from sitelake.etl.repair import remedy
from sitelake.etl.runner import Runner
from sitelake.lake.errors import InputError, counted
from sitelake.lake.integrity import damaged_files
from sitelake.lake.manifest import DataFile, read_manifest
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Writer
from sitelake.records import find_record


def find_damage(root: Path) -> dict[DataFile, str]:
    """A file that a writer has replaced in the meantime is not missing."""
    problems = damaged_files(Snapshot.latest(root))
    current = set(read_manifest(root).files)
    return {file: problem for file, problem in problems.items() if file in current}


def damage_table(problems: dict[DataFile, str]) -> pl.DataFrame:
    rows = [(file.path, problem, remedy(file)) for file, problem in problems.items()]
    return pl.DataFrame(
        rows, dict.fromkeys(("path", "problem", "after_repair"), pl.String), orient="row"
    )


def remove(writer: Writer, runner: Runner, options: RemoveOptions) -> str:
    snapshot = writer.snapshot
    if options["events"] and options["stations"]:
        raise InputError(
            "--event with --station is ambiguous; give --record EVENT/STATION, or one at a time"
        )
    records = snapshot.read("records").filter(
        pl.col("record_id").is_in(
            [find_record(snapshot, x)["record_id"].item() for x in options["records"] or ()]
        )
        | pl.col("event_id").is_in(event_ids(snapshot, options["events"] or ()))
        | pl.col("station_id").is_in(station_ids(snapshot, options["stations"] or ()))
    )
    recipes, runs = list(options["recipes"] or ()), list(options["runs"] or ())
    if not (len(records) or recipes or runs):
        raise InputError(
            "name what to remove, with --record, --event, --station, --recipe or --run"
        )
    # Everything is checked before anything is deleted.
    changes = [removal.recipe_files(snapshot, recipes), removal.run_files(snapshot, runs)]
    if len(records):
        removal.remove_records(writer, runner, records["record_id"])
        changes[0] = removal.recipe_files(writer.snapshot, recipes)
    writer.commit(
        drop=[x for files, _ in changes for x in files], delete=[rows for _, rows in changes]
    )
    removed = (
        counted(len(records), "record"),
        counted(len(recipes), "recipe"),
        counted(len(runs), "run"),
    )
    return "Removed {}, {} and {}".format(*removed)
