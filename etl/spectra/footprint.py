"""Whether a recipe's arrays fit in the command's memory."""

import polars as pl

from sitelake.etl.records.batches import BATCH_SAMPLES
from sitelake.etl.spectra.fourier import fft_length
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import counted
from sitelake.lake.memory import TASK, budget

LOWEST_USUAL_RATE_HZ = 20.0
_WEIGHT_BYTES = 32
"""Of a bin and a frequency of the smoothing matrix, while that is made."""
_ROW_BYTES = 100
"""Of a window and a frequency, until its batch is written."""


def check_fits(recipe: Recipe, records: pl.LazyFrame | None = None) -> None:
    """For these records or, before any is known, for one as small as a record is likely to be."""
    if records is None:
        n_least = LOWEST_USUAL_RATE_HZ * (recipe.window.length_s if recipe.for_noise else 60)
        records = pl.LazyFrame({"sampling_rate_hz": [LOWEST_USUAL_RATE_HZ], "n_samples": [n_least]})
    window, count = recipe.window, recipe.grid.count
    length = window.length_s * pl.col("sampling_rate_hz")
    step = (length * (1 - window.overlap)).clip(1)
    n_samples = pl.col("n_samples").cast(pl.Float64)
    windows = ((n_samples - length) // step + 1).clip(0).sum() if recipe.for_noise else pl.len()
    in_a_batch = (n_samples.max().clip(BATCH_SAMPLES) / n_samples.sum().clip(1)).clip(None, 1)
    sizes = records.select(
        rate_hz=pl.max("sampling_rate_hz"),
        longest=pl.min_horizontal(length, n_samples).max(),
        n_windows=windows * in_a_batch,
    )
    rate_hz, longest, n_windows = sizes.collect().row(0)
    if not rate_hz:
        return
    bins = fft_length(round(longest), rate_hz) // 2 + 1
    matrix, rows = _WEIGHT_BYTES * bins * count, _ROW_BYTES * n_windows * count
    if matrix > rows:
        what = f"windows of {longest / rate_hz:g} s at {rate_hz:g} Hz"
        remedy = "lower grid.count or window.length_s"
    else:
        what = f"{counted(round(n_windows), 'window')} in a batch"
        remedy = "lower grid.count" + " or window.overlap" * bool(window.overlap)
    if matrix + rows > TASK:
        what = f"recipe {recipe.name}, with {count:,} frequencies and {what},"
        budget().require_of_each_task(matrix + rows, what, remedy)
