"""Computing the spectra that a lake lacks."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import record_batches
from sitelake.etl.spectra.amplitudes import compute_spectra
from sitelake.etl.spectra.footprint import check_fits
from sitelake.etl.spectra.recipes import Recipe, stored_recipes
from sitelake.lake.errors import InputError, counted
from sitelake.lake.staleness import recipe_part
from sitelake.lake.writer import Delete, Writer

_SAMPLES_PER_S = 15e6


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
        lines += [f"  {counted(n, 'window')} skipped: {why}" for why, n in self.skipped.items()]
        return "\n".join(lines)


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
    wanted = suited.collect()
    if wanted.is_empty():
        kind = "ambient noise (ingest --noise)" if recipe.for_noise else "earthquakes"
        raise InputError(f"recipe {recipe.name} is for records of {kind}, and the lake has none")
    if not runner.scheduler:
        check_fits(recipe, writer.snapshot, record_ids)
    _freeze(writer, recipe, replace)
    if recipe.for_noise:
        _drop_outdated(writer, recipe, wanted)

    done = writer.snapshot.scan("windows", recipe.name).select("record_id")
    todo = wanted.lazy().join(done, on="record_id", how="anti").collect()
    writer.inputs.setdefault("records", len(todo))
    batches = record_batches(writer.snapshot, todo, runner.width)
    tasks = [Task((writer.staging, recipe, batch), len(batch)) for batch in batches]
    estimate_s = float(todo["n_samples"].cast(pl.Int64).sum()) / _SAMPLES_PER_S
    for _, files in runner.map(f"spectra {recipe.name}", compute_spectra, tasks, estimate_s):
        writer.commit(files)

    windows = writer.snapshot.scan("windows", recipe.name).drop_nulls("skipped")
    windows = windows.join(wanted.lazy(), on="record_id", how="semi")
    skipped = windows.group_by("skipped").len().sort("skipped").collect()
    seconds = time.monotonic() - started
    return SpectraSummary(
        recipe.name, len(todo), len(wanted) - len(todo), dict(skipped.rows()), seconds
    )


def _drop_outdated(writer: Writer, recipe: Recipe, wanted: pl.DataFrame) -> None:
    """Format 1's spectra of noise kept their trend. They are those not searched for lines."""
    old = writer.snapshot.scan("windows", recipe.name).filter(pl.col("machine_lines").is_null())
    records = wanted.lazy().join(old, on="record_id", how="semi").collect()["record_id"]
    if len(records):
        theirs = pl.col("record_id").is_in(records.implode()) & (pl.col("recipe") == recipe.name)
        writer.commit(
            delete=[Delete(table, theirs) for table in ("windows", "spectra")],
            outdates=[recipe_part(recipe.name)],
        )


def _freeze(writer: Writer, recipe: Recipe, replace: bool) -> None:
    stored = stored_recipes(writer.snapshot).get(recipe.name)
    if stored == recipe:
        return
    if stored and not replace:
        raise InputError(
            f"the lake holds spectra of a recipe {recipe.name} with other settings; give this one "
            "another `name` to keep both, or run `sitelake spectra --replace` with it"
        )
    row = {"recipe": recipe.name, "settings": recipe.model_dump_json(), "run_id": writer.run_id}
    files_of = writer.snapshot.manifest.files_of
    writer.commit(
        [writer.staging.write("recipes", [row])],
        delete=[Delete("recipes", pl.col("recipe") == recipe.name)],
        drop=files_of("spectra", recipe.name) + files_of("windows", recipe.name),
        outdates=[recipe_part(recipe.name)] if stored else [],
    )
