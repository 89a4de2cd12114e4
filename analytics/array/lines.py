"""Machines: a line that outweighs a band gives all of it the line's own velocity."""

import numpy as np
import polars as pl
from scipy.ndimage import label, median_filter

LINE, SKIRT = 20, 2
"""A line's peak, and its skirts, over the running median of power."""
BACKGROUND_BINS = 61
WIDEST_BINS = 4
"""At half its height. A resonance of the ground is wider."""


def ruling_lines(levels: pl.DataFrame, f: np.ndarray, bandwidth: float) -> pl.DataFrame:
    """Each `frequency_hz` in whose band a line, at `line_hz`, has more power than all else.

    `levels` has the sum of `n` windows' `log_power` in each bin.
    """
    mean = levels.group_by("bin_hz").agg(power=(pl.sum("log_power") / pl.sum("n")).exp())
    bins, power = mean.sort("bin_hz").to_numpy().T
    background = median_filter(power, BACKGROUND_BINS, mode="nearest")
    runs, count = label(power > SKIRT * background)
    bands = np.abs(bins - f[:, None]) <= bandwidth * f[:, None]
    rows: dict[float, float] = {}
    for run in (runs == x for x in range(1, count + 1)):
        excess = np.where(run, power - background, 0)
        peak = excess.argmax()
        if (
            excess[peak] > LINE * background[peak]
            and (excess > excess[peak] / 2).sum() <= WIDEST_BINS
        ):
            rows |= dict.fromkeys(f[bands @ excess > bands @ background].tolist(), bins[peak])
    schema = {"frequency_hz": pl.Float64, "line_hz": pl.Float64}
    return pl.DataFrame(list(rows.items()), schema, orient="row")
