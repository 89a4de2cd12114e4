"""The Python API. The command line is a thin layer over it."""

import logging
import re
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import polars as pl

from sitelake import options as o
from sitelake import queries
from sitelake.analytics import figures
from sitelake.analytics.declaration import Method, R
from sitelake.analytics.methods import METHODS, Analyses
from sitelake.analytics.options import Compute, Memory, StrPath, as_paths, taking
from sitelake.analytics.selection.names import station_column, station_ids
from sitelake.edits import Edits
from sitelake.etl.cluster.runner import Runner
from sitelake.lake.database import connection
from sitelake.lake.errors import AnalysisError, InputError, counted, suggestion
from sitelake.lake.manifest import Manifest, is_lake
from sitelake.lake.memory import limited
from sitelake.lake.results import current, standing
from sitelake.lake.settings import validated
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.staleness import inputs_of
from sitelake.lake.store import root_of
from sitelake.lake.warnings import summary_lines, touching
from sitelake.lake.writer import Writer, writing
from sitelake.progress import progress_display
from sitelake.queries import library
from sitelake.status import Status, describe_tables

if TYPE_CHECKING:
    import duckdb
    from matplotlib.figure import Figure

    from sitelake.etl.download.summary import DownloadSummary
    from sitelake.etl.ingest import IngestSummary
    from sitelake.etl.spectra.recipes import Recipe
    from sitelake.etl.spectra.update import SpectraSummary

log = logging.getLogger("sitelake")


def open(path: StrPath, *, progress: bool = True) -> "Lake":
    """The lake in a folder, or at s3://BUCKET/PREFIX. If there is none yet, the first `ingest` makes it."""
    return Lake(path, progress=progress)


class Lake(Analyses, Edits):
    """A folder of Parquet tables. It holds nothing open, and each call sees the latest commit.

    Notes on a result, such as what was left out, are logged as warnings to the logger `sitelake`.
    """

    def __init__(self, path: StrPath, *, progress: bool = True) -> None:
        self.path: Any = root_of(path)
        """A Path or, for a bucket, an object whose text is its address."""
        self._progress = progress

    def __repr__(self) -> str:
        return f"sitelake.open({str(self.path)!r})"

    @taking(o.IngestOptions)
    def ingest(self, *paths: Any, **options: Unpack[o.IngestOptions]) -> "IngestSummary":
        """Read files, folders and archives into the lake. What is there already is not read again.

        A Stream, an Inventory, a Catalog or a frame can stand for any path, in the options too.
        With no paths it only brings the lake up to date, when `status` says that this is due.
        Raises InputError if nothing could be read or, with `strict`, if anything was left out.
        """
        return self._ingest(paths, options)

    def _ingest(
        self, paths: Any, options: Mapping[str, Any], recipes: "Sequence[Recipe]" = ()
    ) -> "IngestSummary":
        from sitelake.etl.ingest import ingest
        from sitelake.etl.sources.files import GIVEN_KINDS, Inputs, Marks
        from sitelake.etl.sources.objects import as_files, follow_objects
        from sitelake.etl.spectra.footprint import check_fits

        with as_files(self.path, paths, dict(options)) as (paths, stated):
            settings: dict[str, Any] = dict(validated(o.IngestOptions, stated, "ingest"))
            if settings["recipe"]:
                recipes = [*recipes, self._recipe(settings["recipe"])]
                settings["recipe"] = recipes[-1].model_dump()
            with _within(settings):
                for recipe in () if settings["scheduler"] else recipes:
                    check_fits(recipe)
            found = [path for group in paths for path in as_paths(group)]
            given = {kind: settings[kind] or () for kind in GIVEN_KINDS}
            inputs = Inputs.find(found, given, Marks.of(settings))
            if not inputs.paths and (found or any(given.values()) or not self._exists()):
                raise InputError(
                    "there are no files to ingest" + (f" in {found[0]}" if found else "")
                )
            with self._writing("ingest", {"paths": found} | settings, create=True) as (
                writer,
                runner,
            ):
                follow_objects(writer)
                summary = ingest(writer, runner, inputs, recipes)
        if summary.nothing_read:
            raise InputError(f"nothing could be read\n{summary}")
        if settings["strict"] and len(summary.rejects):
            raise InputError(
                f"--strict, and {counted(len(summary.rejects), 'input')} left out\n{summary}"
            )
        return summary

    @taking(o.DownloadOptions)
    def download(self, **options: Unpack[o.DownloadOptions]) -> "DownloadSummary":
        """Fetch from an FDSN data centre into a folder beside the lake, and ingest that folder.

        Raises InputError if there are no waveforms, if the centre stops answering or, with
        `strict`, if a request failed. What was fetched by then is kept, and ingested.
        """
        return self._download(options)

    def _download(
        self, options: Mapping[str, Any], recipes: "Sequence[Recipe]" = ()
    ) -> "DownloadSummary":
        from sitelake.etl.download.request import Request
        from sitelake.etl.download.update import download

        settings: dict[str, Any] = dict(validated(o.DownloadOptions, options, "download"))
        request = Request.of(settings)
        if settings["recipe"]:
            self._recipe(settings["recipe"])  # A misspelt name should not wait for the download.
        beside = self.path if isinstance(self.path, Path) else self.path.name
        if not isinstance(root := root_of(settings["folder"] or f"{beside}-downloads"), Path):
            raise InputError(f"--folder {root} should be a folder of this machine")
        if root.is_relative_to(str(self.path)):
            raise InputError(f"--folder {root} is within the lake; choose one beside it")

        def announce(forecast: str) -> None:
            if self._progress:
                print(forecast, file=sys.stderr)

        with progress_display(self._progress) as progress:
            summary, folders = download(request, root, progress, announce)
        if request.dry_run:
            return summary
        if not folders:
            told = summary.outcome() if self._progress else summary
            raise InputError(f"no waveforms could be had\n{told}")
        # Only these reach table `runs`: never the provider, whose address may hold a password.
        passed = {x: settings[x] for x in ("noise", "recipe", "strict", *Compute.__annotations__)}
        summary = replace(summary, ingest=self._ingest(folders, passed, recipes))
        if summary.stopped:
            raise InputError(f"the download was given up: {summary.stopped}\n{summary.outcome()}")
        if n_failed := len(summary.failed):
            if settings["strict"]:
                raise InputError(
                    f"--strict, and {counted(n_failed, 'part')} failed\n{summary.outcome()}"
                )
            log.warning("The download is incomplete: %s failed.", counted(n_failed, "part"))
        return summary

    @taking(o.SpectraOptions)
    def spectra(
        self,
        recipe: StrPath | Mapping[str, Any] | None = None,
        *,
        replace: bool = False,
        **options: Unpack[Compute],
    ) -> "list[SpectraSummary]":
        """Compute a recipe's spectra for every record that lacks them."""
        from sitelake.etl.spectra.recipes import default_recipes, find_recipe

        snapshot = Snapshot.latest(self.path)
        names = [recipe] if recipe else default_recipes(snapshot)
        return self._spectra(
            [find_recipe(x, snapshot) for x in names], {**options, "replace": replace}
        )

    def show_sql(self, analysis: str, /, **options: Any) -> str:
        """An analysis's SQL, as a script for bare DuckDB. Only the spectra that it lacks are computed."""
        from sitelake import running

        if analysis not in METHODS:
            raise InputError(f"there is no analysis {analysis}; {suggestion(analysis, METHODS)}")
        settings: dict[str, Any] = validated(METHODS[analysis].options, options, analysis)
        with _within(settings), progress_display(self._progress) as progress:
            return running.show_sql(self.path, METHODS[analysis], settings, progress)

    def result(self, which: str | int) -> Any:
        """A stored result: by its name or its run_id, or the latest of an analysis or a method."""
        return read_consistently(self.path, lambda snapshot: _stored_result(snapshot, str(which)))

    def report(
        self,
        output: StrPath = "report.html",
        *,
        title: str | None = None,
        memory: str | int | None = None,
    ) -> Path:
        """Write the latest results as one self-contained HTML file."""
        from sitelake.report import write_report

        path = Path(output).expanduser()
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}")
        with _within(validated(Memory, {"memory": memory}, "report")):
            read_consistently(
                self.path, lambda snapshot: write_report(snapshot, path, title or self.path.name)
            )
        return path

    def record(self, record: str, *, raw: bool = False) -> Any:
        """A record as an ObsPy Stream: in m/s² with its faults masked, or `raw`, as recorded.

        `record` is a record_id, or EVENT/STATION. The components are not rotated.
        """
        from sitelake.records import Loaded

        return read_consistently(
            self.path, lambda snapshot: Loaded.of(snapshot, record).stream(raw)
        )

    def plot(
        self,
        record: str,
        path: StrPath | None = None,
        *,
        recipe: StrPath | Mapping[str, Any] | None = None,
    ) -> "Figure":
        """One record's waveforms, picks, windows and spectra, also saved if a path is given."""
        from sitelake.etl.spectra.recipes import find_recipe
        from sitelake.record_figure import record_figure
        from sitelake.records import Loaded

        def draw(snapshot: Snapshot) -> "Figure":
            loaded = Loaded.of(snapshot, record)
            chosen = find_recipe(
                recipe or ("s-wave" if loaded.row["event_id"] else "noise"), snapshot
            )
            reasons = snapshot.read("exclusions").filter(record_id=loaded.row["record_id"])[
                "reason"
            ]
            exclusion = next(iter(reasons.fill_null("")), None)
            warnings = touching(snapshot.read_data("warnings"), pl.DataFrame([loaded.row]))
            return figures.draw(record_figure, path, loaded, chosen, exclusion, warnings=warnings)

        return read_consistently(self.path, draw)

    def sql(
        self,
        sql: str,
        params: Mapping[str, Any] | None = None,
        *,
        memory: str | int | None = None,
        **frames: Any,
    ) -> pl.DataFrame:
        """Run DuckDB SQL, in which every table is a view.

        `params` are bound to the `$names` in it. A Polars, pandas or Arrow frame given by keyword
        is a table of that name: `lake.sql("FROM records JOIN mine USING (station_id)", mine=frame)`.
        `memory`, such as "2GB", bounds the query's work, but not its answer.
        """

        def run(snapshot: Snapshot) -> pl.DataFrame:
            with library.database(snapshot) as database:
                database.take_all_memory()
                for name, frame in frames.items():
                    database.attach(name, frame)
                answer = database.run(sql, params)
            _warn_if_stale(snapshot, re.findall(r"\b\w+\b(?!\s*\()", sql.lower()))
            return answer

        with _within(validated(Memory, {"memory": memory}, "sql")):
            return read_consistently(self.path, run)

    def connect(self) -> "duckdb.DuckDBPyConnection":
        """A DuckDB connection in memory, with every view and macro. Each query sees the latest commit."""
        return connection().execute(self.init_sql())

    def init_sql(self) -> str:
        """The script that gives any DuckDB the lake's views and macros."""
        return read_consistently(self.path, library.setup_script)

    def query(
        self, name: str | None = None, /, *, memory: str | int | None = None, **params: Any
    ) -> pl.DataFrame:
        """Run a shipped query with its parameters or, with no name, list them."""
        if name is None:
            rows = [(q.name, q.question, q.usage) for q in queries.shipped_queries().values()]
            return pl.DataFrame(rows, ["name", "question", "parameters"], orient="row")
        query = queries.shipped(name)
        bound = query.bind(params)
        for key in bound.keys() & {"target", "station"}:
            if bound[key] is not None:
                [bound[key]] = station_ids(Snapshot.latest(self.path), [bound[key]])
        if "column" in bound:
            station_column(Snapshot.latest(self.path), bound["column"])
        return self.sql(query.sql, bound, memory=memory)

    def plot_query(
        self,
        name: str,
        path: StrPath | None = None,
        /,
        *,
        memory: str | int | None = None,
        **params: Any,
    ) -> "Figure":
        """The figure of a shipped query, also saved if a path is given."""
        query = queries.shipped(name)
        owners = (x.figures for x in METHODS.values() if x.package.endswith(f".{query.folder}"))
        if not (figure := getattr(next(owners, None), query.name, None)):
            raise InputError(f"query {name} has no figure")
        if (rows := self.query(name, memory=memory, **params)).is_empty():
            raise AnalysisError(f"query {name} gives no rows to plot")
        return figures.draw(figure, path, rows, query.bind(params))

    def scan(self, table: str) -> pl.LazyFrame:
        """A table as it is now, for Polars. Collect it before the next command that writes."""
        snapshot = Snapshot.latest(self.path)
        _warn_if_stale(snapshot, {table})
        return snapshot.scan(table)

    def status(self) -> Status:
        """What the lake holds, and which results are older than their data."""
        return read_consistently(self.path, Status.of)

    def schema(self, table: str | None = None) -> pl.DataFrame:
        """Every column of one table or of all, with its type and meaning."""
        return read_consistently(self.path, lambda snapshot: describe_tables(snapshot, table))

    def verify(self, *, repair: bool = False) -> pl.DataFrame:
        """The files that are missing, truncated or altered. `repair` drops them, to be made again."""
        from sitelake import upkeep

        return upkeep.verify(self.path, repair=repair, writing=self._writing)

    def compact(self) -> tuple[int, int]:
        """Merge small files, and drop those that no commit needs. Gives their number before and after."""
        with self._writing("compact", {}) as (writer, _):
            before = len(writer.snapshot.manifest.files)
            writer.compact(thorough=True)
        return before, len(writer.snapshot.manifest.files)

    @taking(o.RemoveOptions)
    def remove(self, **options: Unpack[o.RemoveOptions]) -> str:
        """Delete records with their samples, ingested files, recipes with their spectra, or runs' results."""
        from sitelake import upkeep
        from sitelake.etl.sources.objects import freeing_objects

        settings = validated(o.RemoveOptions, options, "remove")
        with self._writing("remove", settings) as (writer, runner), freeing_objects(writer):
            return upkeep.remove(writer, runner, settings)

    @contextmanager
    def _writing(
        self, command: str, settings: Mapping[str, Any], *, create: bool = False
    ) -> Iterator[tuple[Writer, Runner]]:
        with (
            _within(settings),
            progress_display(self._progress) as progress,
            writing(self.path, command, settings, create=create) as writer,
            Runner(
                writer.root, settings.get("workers"), settings.get("scheduler"), progress
            ) as runner,
        ):
            yield writer, runner

    def _exists(self) -> bool:
        return is_lake(self.path)

    def _recipe(self, recipe: Any) -> "Recipe":
        from sitelake.etl.spectra.recipes import find_recipe

        held = Snapshot.latest(self.path) if self._exists() else Snapshot(self.path, Manifest())
        return find_recipe(recipe, held)

    def _spectra(
        self, recipes: "list[Recipe]", options: Mapping[str, Any]
    ) -> "list[SpectraSummary]":
        from sitelake.etl.spectra.update import ensure_spectra

        chosen = validated(o.SpectraOptions, options, "spectra")
        with self._writing("spectra", {**chosen, "recipe": [x.model_dump() for x in recipes]}) as (
            writer,
            runner,
        ):
            return [ensure_spectra(writer, runner, x, replace=chosen["replace"]) for x in recipes]

    def _analyse(self, method: Method[R], options: Mapping[str, Any]) -> R:
        from sitelake import running

        settings: dict[str, Any] = validated(method.options, options, method.name)
        with _within(settings), progress_display(self._progress) as progress:
            outcome = running.run(self.path, method, settings, progress)
        for line in (*outcome.notes, *summary_lines(outcome.warnings)):
            log.warning("%s", line)
        if why := outcome.stale:
            log.warning("This result is stale already: %s.", why)
        return outcome


def _within(settings: Mapping[str, Any]) -> AbstractContextManager[None]:
    return limited(settings.get("memory"), settings.get("workers"))


def _warn_if_stale(snapshot: Snapshot, tables: Collection[str]) -> None:
    files = [x for table in {*tables} - {"warnings"} for x in snapshot.manifest.files_of(table)]
    for method, run_id in sorted({(x.tag, x.run_id) for x in files if x.run_id}):
        if why := snapshot.why_stale(run_id, method):
            log.warning("The result of %s is stale: %s.", method, why)


def _stored_result(snapshot: Snapshot, which: str) -> Any:
    manifest, runs = snapshot.manifest, snapshot.staleness.runs
    held = sorted({x.run_id for x in manifest.files if x.run_id and x.run_id in runs})
    # As in the tables, an unnamed result yields to no named one.
    shown = sorted(current(manifest), key=lambda x: (x[1] not in manifest.names.values(), x[1]))
    latest = {runs[x]["command"]: x for x in (*held, *(x for _, x in shown if x in runs))}
    known = {
        **dict(shown),
        **latest,
        **{x.name: x.run_id for x in standing(manifest) if x.name != x.method},
    }
    run_id = int(which) if which.isdecimal() else known.get(which)
    if run_id not in held or run_id is None:
        raise InputError(f"the lake has no result of {which}; {suggestion(which, known)}")
    method = METHODS[runs[run_id]["command"]]
    result = method.result(method, snapshot.root, run_id, inputs_of(runs[run_id]).get("notes", []))
    if why := result.stale:
        log.warning("The result of %s is stale: %s.", result.name or method.name, why)
    return result
