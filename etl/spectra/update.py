"""Computing the spectra that a lake lacks."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import record_batches
from sitelake.etl.spectra.amplitudes import compute_spectra
from sitelake.etl.spectra.footprint import check_fits
from sitelake.etl.spectra.recipes import Recipe, stored_recipes
from sitelake.lake.errors import InputError, counted
from sitelake.lake.snapshot import Snapshot, among
from sitelake.lake.staleness import recipe_part
from sitelake.lake.writer import Delete, Writer

SAMPLES_PER_S = 15e6
RECORDS_AT_ONCE = 30_000


@dataclass(frozen=True)
class SpectraSummary:
    """What `spectra` did for one recipe."""

    recipe: str
    computed: int
    """Records whose spectra were computed now."""
    already_there: int
    skipped: dict[str, int]
    """The number of the recipe's windows that have no spectrum, by reason."""
    seconds: float

    def __str__(self) -> str:
        head = f"{self.recipe}: {counted(self.computed, 'record')} computed in {self.seconds:.1f} s"
        lines = [head + (f", {self.already_there:,} already there" if self.already_there else "")]
        return "\n".join(lines + self.skips())

    def skips(self) -> list[str]:
        return [f"  {counted(n, 'window')} skipped: {why}" for why, n in self.skipped.items()]


def ensure_spectra(
    writer: Writer,
    runner: Runner,
    recipe: Recipe,
    record_ids: Sequence[str] | pl.Series | None = None,
    *,
    replace: bool = False,
) -> SpectraSummary:
    """Compute a recipe for these records, or for all that it suits, unless it has been."""
    started = time.monotonic()
    suited = writer.snapshot.scan("records").filter(
        pl.col("event_id").is_null() == recipe.for_noise
    )
    if record_ids is not None:
        named = pl.LazyFrame({"record_id": record_ids}, {"record_id": pl.String})
        suited = suited.join(named, on="record_id", how="semi")
    wanted = suited.select("record_id").collect().to_series()
    if wanted.is_empty():
        raise InputError(unsuited(recipe))

    def lacking() -> pl.Series:
        done = writer.snapshot.scan("windows", recipe.name).select("record_id")
        todo = wanted.to_frame().lazy().join(done, on="record_id", how="anti")
        return todo.sort("record_id").collect(engine="streaming").to_series()

    ids = lacking() if stored_recipes(writer.snapshot).get(recipe.name) == recipe else wanted.sort()
    if len(ids) and not runner.scheduler:
        check_fits(recipe, suited.filter(among("record_id", ids)))
    freeze(writer, recipe, replace=replace)
    if recipe.for_noise and _drop_outdated(writer, recipe, wanted):
        ids = lacking()
    writer.inputs.setdefault("records", len(ids))

    def tasks() -> Iterator[Task]:
        for first in range(0, len(ids), RECORDS_AT_ONCE):
            some = among("record_id", ids[first : first + RECORDS_AT_ONCE])
            records = writer.snapshot.scan("records").filter(some).collect()
            for batch in record_batches(writer.snapshot, records, runner.width):
                cost_s = sum(batch.records["n_samples"]) / SAMPLES_PER_S
                yield Task((writer.staging, recipe, batch), len(batch), cost_s)

    for _, files in runner.stream(f"spectra {recipe.name}", compute_spectra, tasks(), len(ids)):
        writer.commit(files)

    windows = writer.snapshot.scan("windows", recipe.name).drop_nulls("skipped")
    skips = windows.select("record_id", "skipped").collect()
    skipped = skips.filter(among("record_id", wanted)) if len(skips) else skips
    counts = dict(skipped.group_by("skipped").len().sort("skipped").rows())
    seconds = time.monotonic() - started
    return SpectraSummary(recipe.name, len(ids), len(wanted) - len(ids), counts, seconds)


def unsuited(recipe: Recipe) -> str:
    kind = "ambient noise (ingest --noise)" if recipe.for_noise else "earthquakes"
    return f"recipe {recipe.name} is for records of {kind}, and the lake has none"


def _drop_outdated(writer: Writer, recipe: Recipe, wanted: pl.Series) -> bool:
    """Whether there were any of format 1, which kept their trend and were not searched for lines."""
    old = writer.snapshot.scan("windows", recipe.name).filter(pl.col("machine_lines").is_null())
    records = old.select("record_id").filter(among("record_id", wanted)).collect().to_series()
    if len(records):
        theirs = pl.col("record_id").is_in(records.implode()) & (pl.col("recipe") == recipe.name)
        writer.commit(
            delete=[Delete(table, theirs) for table in ("windows", "spectra")],
            outdates=[recipe_part(recipe.name)],
        )
    return bool(len(records))


def check_name(snapshot: Snapshot, recipe: Recipe) -> None:
    if stored_recipes(snapshot).get(recipe.name, recipe) != recipe:
        raise InputError(
            f"the lake holds spectra of a recipe {recipe.name} with other settings; give this one "
            "another `name` to keep both, or run `sitelake spectra --replace` with it"
        )


def freeze(writer: Writer, recipe: Recipe, *, replace: bool = False) -> None:
    """Store its settings, under which all its spectra are then computed."""
    stored = stored_recipes(writer.snapshot).get(recipe.name)
    if stored == recipe:
        return
    if not replace:
        check_name(writer.snapshot, recipe)
    row = {"recipe": recipe.name, "settings": recipe.model_dump_json(), "run_id": writer.run_id}
    files_of = writer.snapshot.manifest.files_of
    writer.commit(
        [writer.staging.write("recipes", [row])],
        delete=[Delete("recipes", pl.col("recipe") == recipe.name)],
        drop=files_of("spectra", recipe.name) + files_of("windows", recipe.name),
        outdates=[recipe_part(recipe.name)] if stored else [],
    )
