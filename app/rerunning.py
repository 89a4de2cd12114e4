"""Running stale results again, as they were first asked for."""

import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import Compute, describe
from sitelake.etl.spectra.recipes import default_recipes
from sitelake.lake.errors import SitelakeError
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import inputs_of

if TYPE_CHECKING:
    from sitelake.api import Lake

MOST_TURNS = 3
"""A result can go stale again, if one that it is built on is younger and so runs after it."""


def rerun(lake: "Lake") -> dict[str, str | None]:
    first = now = Snapshot.latest(lake.path)
    runs, names = first.staleness.runs, defaultdict(list)
    for name, run_id in first.all_results().sort("run_id").select("name", "run_id").rows():
        names[run_id].append(name)
    latest = {run_id: run_id for run_id in names}
    outcome: dict[str, str | None] = {}

    def held(run_id: int) -> pl.DataFrame:
        return now.all_results().filter(pl.col("name").is_in(names[run_id]))

    def is_due(run_id: int) -> bool:
        """It is stale, or an older run has come back and taken its place."""
        rows, others = held(run_id), {*latest.values()} - {latest[run_id]}
        wanting = rows["stale"].any() or bool(others & {*rows["run_id"]})
        return wanting and not any(outcome.get(x) for x in names[run_id])

    order = sorted(names, key=lambda x: bool(inputs_of(runs[x]).get("results")))
    for run_id in filter(is_due, order * MOST_TURNS):
        try:
            result = getattr(lake, runs[run_id]["command"])(**options_of(first, runs[run_id]))
        except SitelakeError as error:
            outcome |= dict.fromkeys(names[run_id], str(error))
            continue
        now, latest[run_id] = Snapshot.latest(lake.path), result.run_id
        renewed = held(run_id).filter(pl.col("run_id").eq_missing(result.run_id))["name"]
        lack = " ".join(["It gave no new result.", *result.notes])
        outcome |= {x: None if x in renewed else lack for x in names[run_id]}
    for name, method, run_id, *_ in now.all_results().filter("stale").rows():
        outcome[name] = outcome.get(name) or now.why_stale(run_id, method)
    return outcome


def options_of(snapshot: Snapshot, run: Mapping[str, Any]) -> dict[str, Any]:
    """Those that give a run again, on this machine and from any folder."""
    inputs, used = inputs_of(run), json.loads(run["settings"])
    given, options = inputs.get("options", used), {}
    for option in describe(METHODS[run["command"]].options):
        value = given.get(option.name)
        if option.name == "recipe":
            value = _recipe_name(snapshot, used.get("recipe"))
        elif option.is_path and isinstance(value, str):
            files = [x for x in inputs.get("tables", ()) if Path(x).name == Path(value).name]
            if len(files) == 1:
                value = str(snapshot.staleness.now_at(Path(files[0]), inputs.get("lake")))
            if "\n" in value or value.startswith("<frame "):
                raise SitelakeError(f"its {option.name} was a frame; run it again from Python")
        if value is not None and option.name not in Compute.__annotations__:
            options[option.name] = value
    return options


def _recipe_name(snapshot: Snapshot, used: Any) -> str | None:
    """The lake has frozen it under that name. Of one for each kind of record, one at most was given."""
    if not isinstance(used, dict):
        return None
    if "name" in used:
        return str(used["name"])
    return next(
        (x["name"] for x in used.values() if x["name"] not in default_recipes(snapshot)), None
    )
