"""Running a method on a draft of the lake, and then storing its result or showing its SQL."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sitelake import provenance
from sitelake.analytics.analysis import Analysis
from sitelake.analytics.declaration import Method, R
from sitelake.analytics.methods import METHODS
from sitelake.analytics.script import Script, Shown
from sitelake.etl.cluster.runner import Progress, Runner
from sitelake.lake.draft import Draft, drafting
from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.manifest import Manifest, is_lake
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.store import Root
from sitelake.lake.writer import writing
from sitelake.queries import library

_READ_BY_RESULTS = ("runs", "warnings", "records", "stations")
_KEYWORDS = ("magnitude", "coefficients")


def run(root: Root, method: Method[R], settings: dict[str, Any], progress: Progress) -> R:
    def on(base: Snapshot, *, new: bool = False) -> R:
        """A `new` lake is made only once there is a result for it."""
        _check_name(base, method, settings["name"])
        with _working(base, method, settings, progress, new=new) as (analysis, draft):
            results = analysis.with_warnings(method.analyse(analysis, settings))
            if new and not settings["no_store"]:
                with writing(root, method.name, settings, create=True):
                    pass
            elif draft.temporary and not settings["no_store"]:
                analysis.notes.append(
                    "The lake cannot be written to, so this result is not stored."
                )
            draft.inputs |= analysis.inputs() | {
                "methods": [tag for tag in results if results[tag]],
                "fingerprint": provenance.fingerprint(method.options, settings),
                "tables": provenance.tables(method.options, settings),
                "lake": str(root),
                "options": settings,
            }
            files, notes = draft.stage_results(results), draft.inputs["notes"]
            analysis.script.database.begin_closing()
            if not draft.temporary or (new and not settings["no_store"]):
                return method.result(
                    method, root, draft.land(files, results, settings["name"]), notes
                )
            draft.commit_results(files, results)
            draft.detach((*_READ_BY_RESULTS, *method.result._data_tables))
            return method.result(method, root, draft.run_id, notes, draft.temporary)

    if settings.get(method.needs_no_lake_with or "") and not is_lake(root):
        return on(Snapshot(root, Manifest()), new=True)
    return read_consistently(root, on)


def show_sql(root: Root, method: Method[Any], settings: dict[str, Any], progress: Progress) -> str:
    def on(base: Snapshot) -> str:
        with _working(base, method, settings, progress, showing=True) as (analysis, draft):
            try:
                method.analyse(analysis, settings)
            except Shown as shown:
                if not draft.keep_computed(patiently=True):
                    raise LakeError(
                        "the script needs spectra that the lake lacks, and they could not be stored; "
                        "run it again without --no-store, on a lake that can be written to"
                    ) from None
                return shown.sql
        raise AssertionError(f"{method.name} never came to the end of its script")

    sql = read_consistently(root, on)
    setup = library.setup_script(Snapshot.latest(root), sql)
    return f"{setup}\n-- sitelake {method.name} runs the rest.\n\n{sql}\n"


@contextmanager
def _working(
    base: Snapshot,
    method: Method[Any],
    settings: Mapping[str, Any],
    progress: Progress,
    *,
    showing: bool = False,
    new: bool = False,
) -> Iterator[tuple[Analysis, Draft]]:
    with (
        drafting(base, method.name, settings, in_lake=not (new or settings["no_store"])) as draft,
        Runner(draft.root, settings.get("workers"), settings.get("scheduler"), progress) as runner,
        library.database(draft.snapshot) as database,
    ):
        yield Analysis(draft, runner, Script(database, showing=showing)), draft


def _check_name(snapshot: Snapshot, method: Method[Any], name: str | None) -> None:
    if name is None:
        return
    if name in _KEYWORDS or any(name in (x.name, *x.tags) for x in METHODS.values()):
        raise InputError(f"--name {name} is sitelake's own word for a result; choose another")
    run = snapshot.staleness.runs.get(snapshot.manifest.names.get(name, 0))
    if run and run["command"] != method.name:
        raise InputError(
            f"{name} names a result of {run['command']}; choose another, or remove run {run['run_id']}"
        )
