"""Stretches of time, held as whole microseconds since 1970."""

from collections.abc import Sequence

import numpy as np
import polars as pl

SECOND = 1_000_000


def in_microseconds(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime).dt.epoch("us"))


def chained(
    frame: pl.DataFrame, by: Sequence[str], name: str, start: str, end: pl.Expr
) -> pl.DataFrame:
    """Number the runs of rows that agree in `by` and whose spans overlap, in column `name`."""
    reach = end.cum_max().shift().over(by)
    return frame.sort(*by, start).with_columns(
        (pl.col(start) > reach).fill_null(True).cum_sum().alias(name)
    )


def pairs_between(
    sorted_times: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Every (i, j) with lows[i] ≤ sorted_times[j] ≤ highs[i]."""
    first = sorted_times.searchsorted(lows)
    counts = np.maximum(sorted_times.searchsorted(highs, side="right") - first, 0)
    i = np.repeat(np.arange(len(lows)), counts)
    return i, np.arange(len(i)) - np.repeat(counts.cumsum() - counts - first, counts)
