"""`verify` and `remove`, from the names that users give to the work that `etl` does."""

from collections.abc import Callable
from typing import Any

import polars as pl

from sitelake.analytics.options import as_paths, split_names
from sitelake.analytics.selection.names import event_ids, listed, station_ids
from sitelake.etl import removal
from sitelake.etl import repair as repairing
from sitelake.etl.cluster.runner import Runner
from sitelake.lake.errors import InputError, counted
from sitelake.lake.integrity import damaged_files
from sitelake.lake.manifest import (
    MANIFEST,
    manifest_fault,
    read_manifest,
    restore_manifest,
)
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import Root, store_of
from sitelake.lake.writer import Writer
from sitelake.options import RemoveOptions
from sitelake.records import find_record

_DAMAGE = dict.fromkeys(("path", "problem", "after_repair"), pl.String)


def verify(root: Root, *, repair: bool, writing: Callable[..., Any]) -> pl.DataFrame:
    rows = []
    if fault := manifest_fault(root):
        rows.append((MANIFEST, fault, "nothing, as it is restored from its spare"))
        if not repair:
            return pl.DataFrame(rows, _DAMAGE, orient="row")
        with store_of(root).locked("repair") as store:
            restore_manifest(store)
    problems = damaged_files(Snapshot.latest(root))
    current = set(read_manifest(root).files)  # A file that a writer has replaced is not missing.
    damaged = [file for file in problems if file in current]
    if damaged and repair:
        with writing("repair", {"files": [file.path for file in damaged]}) as (writer, runner):
            repairing.repair(writer, runner, damaged)
    rows += [(file.path, problems[file], repairing.remedy(file)) for file in damaged]
    return pl.DataFrame(rows, _DAMAGE, orient="row")


def remove(writer: Writer, runner: Runner, options: RemoveOptions) -> str:
    snapshot = writer.snapshot
    if options["events"] and options["stations"]:
        raise InputError(
            "--event with --station is ambiguous; give --record EVENT/STATION, or one at a time"
        )
    held = snapshot.read("records")
    named = listed(snapshot, options["records"], "event_id", "station_id", "sensor")
    records = held.filter(
        pl.col("record_id").is_in([find_record(snapshot, x)["record_id"].item() for x in named])
        | pl.col("event_id").is_in(
            event_ids(snapshot, listed(snapshot, options["events"], "event_id"))
        )
        | pl.col("station_id").is_in(
            station_ids(snapshot, listed(snapshot, options["stations"], "station_id"))
        )
    )
    recipes, runs = split_names(options["recipes"]), list(options["runs"] or ())
    paths = removal.ingested_paths(snapshot, as_paths(options["files"]))
    if not (len(records) or paths or recipes or runs):
        raise InputError(
            "name what to remove, with --record, --event, --station, --file, --recipe or --run"
        )
    # Everything is checked before anything is deleted.
    changes = [removal.recipe_files(snapshot, recipes), removal.run_files(snapshot, runs)]
    if len(records):
        removal.remove_records(writer, runner, records["record_id"])
    if paths:
        removal.remove_files(writer, runner, paths)
    changes[0] = removal.recipe_files(writer.snapshot, recipes)
    writer.commit(
        drop=[x for files, _ in changes for x in files], delete=[rows for _, rows in changes]
    )
    writer.show_named_results()
    counts = {
        "file": len(paths),
        "record": len(held) - len(writer.snapshot.read("records")),
        "recipe": len(recipes),
        "run": len(runs),
    }
    return "Removed " + ", ".join(counted(n, what) for what, n in counts.items() if n > 0)
