"""Running stale results again, as they were first asked for."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import Compute, describe
from sitelake.etl.spectra.recipes import default_recipes
from sitelake.lake.errors import SitelakeError
from sitelake.lake.results import standing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import inputs_of

if TYPE_CHECKING:
    from sitelake.api import Lake

MOST_TURNS = 3
"""A result can go stale again, if one that it is built on is younger and so runs after it."""


def rerun(lake: "Lake") -> dict[str, str | None]:
    first = Snapshot.latest(lake.path)
    held = standing(first.manifest)
    runs = [
        x for run_id, x in sorted(first.staleness.runs.items()) if run_id in {y[2] for y in held}
    ]
    own = {x["run_id"]: [y.name for y in held if y.run_id == x["run_id"]] for x in runs}
    latest = {run_id: run_id for run_id in own}
    outcome: dict[str, str | None] = {}
    turns: Counter[int] = Counter()

    def due(run: Mapping[str, Any], now: Snapshot) -> bool:
        """It is stale, or an older run has come back and taken its place."""
        names, rows = own[run["run_id"]], now.all_results().iter_rows(named=True)
        ours = {*latest.values()} - {latest[run["run_id"]]}
        wanting = any(x["stale"] or x["run_id"] in ours for x in rows if x["name"] in names)
        return wanting and turns[run["run_id"]] < MOST_TURNS and not outcome.get(names[0])

    runs.sort(key=lambda x: bool(inputs_of(x).get("results")))
    now = first
    while run := next((x for x in runs if due(x, now)), None):
        turns[run["run_id"]] += 1
        try:
            result = getattr(lake, run["command"])(**options_of(first, run))
            latest[run["run_id"]], problem = result.run_id, result.stale
            problem = None if turns[run["run_id"]] < MOST_TURNS else problem
            problem = problem if result.run_id else "the lake cannot be written to"
        except SitelakeError as error:
            problem = str(error)
        outcome |= dict.fromkeys(own[run["run_id"]], problem)
        now = Snapshot.latest(lake.path)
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
            files = (x for x in inputs.get("tables", ()) if Path(x).name == Path(value).name)
            if (
                len(
                    found := [
                        snapshot.staleness._now_at(Path(x), inputs.get("lake")) for x in files
                    ]
                )
                == 1
            ):
                value = str(found[0])
            if value.startswith("shape: ("):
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
