"""Study files: inputs, recipes, filters, analyses and report in one TOML file."""

import json
import logging
import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from sitelake import options as o
from sitelake import provenance, report
from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import Compute, StrPath, as_paths, describe
from sitelake.analytics.result import Result
from sitelake.analytics.selection.options import SpectralFilters
from sitelake.api import Lake
from sitelake.cli.printing import write_table
from sitelake.etl.download.request import Request
from sitelake.etl.sources.files import GIVEN_KINDS
from sitelake.etl.spectra.footprint import check_fits
from sitelake.etl.spectra.recipes import Recipe, extended_recipe, read_toml, stored_recipes
from sitelake.lake.errors import InputError, SitelakeError, suggestion
from sitelake.lake.memory import limited
from sitelake.lake.settings import validated
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import is_address

_INPUTS = ("download", "ingest")
SECTIONS = ("lake", *Compute.__annotations__, *_INPUTS, "recipes", "filters", *METHODS, "report")
log = logging.getLogger("sitelake")


@dataclass(frozen=True)
class Study:
    """A checked study file, with every path made absolute."""

    lake: Path | str
    compute: dict[str, Any]
    downloads: list[dict[str, Any]] = field(repr=False)  # An address may hold a password.
    ingests: list[dict[str, Any]]
    recipes: list[Recipe]
    analyses: list[tuple[str, dict[str, Any]]]
    report: dict[str, Any] | None
    outputs: list[Path | None]
    """For each analysis, the file for its main table."""


@dataclass(frozen=True)
class StudyRun:
    """What `run` did."""

    lake: Lake
    results: dict[str, Result]
    """By name, and by analysis: of one that is listed several times, the last."""
    steps: list[str]
    """A line for each step: what it did, or that it was up to date."""


def read_study(path: Path, memory: str | int | None = None) -> Study:
    """Everything is checked here, so that a misspelt key stops the study before its first hour of work."""
    raw, folder = read_toml(path), path.resolve().parent
    raw |= {} if memory is None else {"memory": memory}
    for key in raw:
        if key not in SECTIONS:
            raise InputError(f"{path}: there is no section {key}; {suggestion(key, SECTIONS)}")

    def tables(key: str) -> list[dict[str, Any]]:
        found = raw.get(key, [])
        found = found if isinstance(found, list) else [found]
        if not all(isinstance(x, dict) for x in found):
            raise InputError(f"{path}: {key} should be a section, written [{key}]")
        return found

    def checked(key: str, kind: type, values: dict[str, Any]) -> dict[str, Any]:
        settings: dict[str, Any] = validated(kind, values, f"{path} [{key}]")
        return values | _located(kind, settings, folder, f"{path} [{key}]")

    def download(values: dict[str, Any]) -> dict[str, Any]:
        values = checked("download", o.DownloadOptions, values)
        try:
            request = Request.of(validated(o.DownloadOptions, values, "download"))
        except InputError as error:
            raise InputError(f"{path} [download]: {error}") from None
        if request.dry_run:
            raise InputError(f"{path} [download]: for a dry run, use `sitelake download --dry-run`")
        if "folder" in values:
            values["folder"] = folder / Path(values["folder"]).expanduser()
        return values

    compute = {key: raw[key] for key in Compute.__annotations__ if key in raw}
    machine = validated(Compute, compute, str(path))
    filters = {
        key: x
        for table in tables("filters")
        for key, x in checked("filters", SpectralFilters, table).items()
    }

    def output(key: str, name: object) -> Path:
        file = folder / Path(str(name)).expanduser()
        if file.suffix.lower() not in (".csv", ".parquet", ".json") or not file.parent.is_dir():
            raise InputError(
                f"{path} [{key}]: output {name} should be a .csv, .parquet or .json in a folder that exists"
            )
        return file

    analyses, outputs = [], []
    for key in filter(METHODS.__contains__, raw):
        kind = METHODS[key].options
        shared = {
            name: x for name, x in (filters | compute).items() if name in kind.__annotations__
        }
        for table in tables(key):
            outputs.append(output(key, table.pop("output")) if "output" in table else None)
            analyses.append((key, checked(key, kind, shared | table)))
    names = [name for _, options in analyses if (name := options.get("name"))]
    for name in {x for x in names if names.count(x) > 1}:
        raise InputError(f"{path}: two sections have the name {name}")
    recipes = []
    for name, settings in (item for table in tables("recipes") for item in table.items()):
        if not isinstance(settings, dict):
            raise InputError(
                f"{path}: each recipe is a section of its own, such as [recipes.short]"
            )
        recipes.append(extended_recipe(settings, name, f"{path} [recipes.{name}]"))
    with limited(machine["memory"], machine["workers"]):
        for recipe in () if machine["scheduler"] else recipes:
            check_fits(recipe)
    return Study(
        _beside(folder, str(raw.get("lake", "lake"))),
        compute,
        [download(compute | x) for x in tables("download")],
        _sharing_tables([checked("ingest", o.StudyIngest, compute | x) for x in tables("ingest")]),
        recipes,
        analyses,
        next((checked("report", o.ReportOptions, table) for table in tables("report")), None),
        outputs,
    )


def _sharing_tables(ingests: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Given in turn, tables that disagree would outrank each other anew in every run."""
    shared = {
        kind: [path for settings in ingests for path in settings.get(kind) or ()]
        for kind in GIVEN_KINDS
    }
    return [settings | shared for settings in ingests]


def _beside(folder: Path, place: str) -> Path | str:
    return place if is_address(place) else folder / Path(place).expanduser()


def _located(kind: type, settings: dict[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """Paths are relative to the study file. Where a name would also do, a file of that name wins."""
    found: dict[str, Any] = {}
    for option in describe(kind):
        if option.is_path and (value := settings[option.name]) and not isinstance(value, dict):
            paths = [_beside(folder, x) for x in as_paths(value)]
            local = [x for x in paths if isinstance(x, Path)]
            needed = [x.parent for x in local] if option.name == "output" else local
            missing = [x for x in needed if not x.exists()]
            if missing and ("|" not in str(option.metavar) or missing[0].suffix):
                raise InputError(f"{where}: {option.name}: {missing[0]} does not exist")
            if not missing and ("|" not in str(option.metavar) or any(x.is_file() for x in local)):
                found[option.name] = paths if option.repeatable else paths[0]
    return found


def run(path: StrPath, *, progress: bool = True, memory: str | int | None = None) -> StudyRun:
    """Run a study file. A second run does only what has changed. `memory` outranks the file's."""
    study = read_study(Path(path), memory)
    outcome = StudyRun(Lake(study.lake, progress=progress), {}, [])
    lake = outcome.lake

    def done(step: str, what: object) -> None:
        outcome.steps.append(f"{step}: {what}")
        log.info("%s", outcome.steps[-1])

    def own_recipes(settings: dict[str, Any]) -> list[Recipe]:
        """They join an ingest's pass, unless spectra of other settings have to go first."""
        held = stored_recipes(Snapshot.latest(lake.path)) if lake._exists() else {}
        noise = settings.get("noise", False)
        if any(x.name == settings.get("recipe") for x in study.recipes):
            del settings["recipe"]
        return [x for x in study.recipes if x.for_noise == noise and held.get(x.name, x) == x]

    for settings in study.downloads:
        done("download", lake._download(settings, own_recipes(settings)).outcome())
    for settings in study.ingests:
        done("ingest", lake._ingest([settings.pop("paths", [])], settings, own_recipes(settings)))
    for recipe in study.recipes:
        done("spectra", lake._spectra([recipe], study.compute | {"replace": True})[0])
    for (name, options), file in zip(study.analyses, study.outputs, strict=True):
        kind = METHODS[name].options
        wanted = provenance.fingerprint(kind, validated(kind, options, name))
        run_id = (
            provenance.current_run(Snapshot.latest(lake.path), wanted) if lake._exists() else None
        )
        try:
            result = lake.result(run_id) if run_id else getattr(lake, name)(**options)
        except SitelakeError as error:
            raise type(error)(f"{path} [{name}]: {error}") from error
        if file:
            write_table(result.table, file)
        outcome.results[name] = outcome.results[result.name or name] = result
        done(
            f"{name} {result.name or ''}".strip(),
            "up to date" if run_id else result.summary() or "done",
        )
    if study.report is not None:
        output, title = study.report["output"], study.report.get("title") or lake.path.name
        fresh = (
            output.is_file()
            and report.stamp(Snapshot.latest(lake.path), title).encode()
            in output.read_bytes()[:400]
        )
        write = partial(lake.report, output, title=title, memory=study.compute.get("memory"))
        done("report", "up to date" if fresh else f"wrote {write()}")
    return outcome


def init(data: StrPath, output: StrPath = "study.toml", *, noise: bool = False) -> Path:
    """Write a study for a folder of data: it runs as it stands, and lists every other setting."""
    data, output = _beside(Path(), str(data)), Path(output)
    if isinstance(data, Path) and not data.exists():
        raise InputError(f"{data} does not exist")
    if output.exists():
        raise InputError(f"{output} exists already; remove it, or name another with -o")
    relative = (
        data
        if is_address(data)
        else Path(os.path.relpath(data, output.resolve().parent)).as_posix()
    )
    shared = SpectralFilters.__annotations__
    lines = [
        f"# Run it with `sitelake run {output.name}`. Paths are relative to this file.",
        "# Put an analysis after any that it builds on. Remove a # to use a section or a setting.",
        'lake = "lake"',
        *_commented(Compute),
        "",
        "# Repeat this section for each set of inputs, such as earthquakes and then noise.",
        "[[ingest]]",
        f"paths = [{json.dumps(relative, ensure_ascii=False)}]",
        f"noise = {json.dumps(noise)}",
        f'recipe = "{"noise" if noise else "s-wave"}"',
        *_commented(o.IngestOptions, {"noise", "recipe", *Compute.__annotations__}),
        "",
        "# Data from an FDSN data centre.",
        "# [[download]]",
        *_commented(o.DownloadOptions, {"dry_run", *Compute.__annotations__}),
        "",
        '# A recipe of your own, which an analysis takes as recipe = "smoother".',
        "# [recipes.smoother]",
        f'# extends = "{"noise" if noise else "s-wave"}"',
        "# smoothing.bandwidth = 20",
        "",
        "# These apply to every analysis, unless it sets its own.",
        "[filters]",
        *_commented(SpectralFilters, Compute.__annotations__),
    ]
    for name, kind in METHODS.items():
        lines += ["", f"# {kind.summary}", f"{'' if kind.suits_any_data else '# '}[{name}]"]
        lines += _commented(kind.options, shared)
    lines += ["", "[report]", *_commented(o.ReportOptions)]
    output.write_text("\n".join(lines) + "\n", "utf-8")
    return output


def _commented(kind: type, omitted: Any = ()) -> list[str]:
    lines = []
    for x in describe(kind):
        if x.name not in omitted:
            example = f'["{x.metavar}"]' if x.repeatable else f'"{x.metavar}"'
            value = example if x.default in (None, ...) else json.dumps(x.default)
            choices = f" One of {', '.join(x.choices)}." if x.choices else ""
            lines.append(f"# {f'{x.name} = {value}':<38}# {x.help}{choices}")
    return lines
