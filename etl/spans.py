"""Stretches of time, held as whole microseconds since 1970."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import polars as pl

SECOND = 1_000_000
Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)


def in_microseconds(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime).dt.epoch("us"))


def with_end_time(stretches: Frame) -> Frame:
    length = (pl.col("n_samples") / pl.col("sampling_rate_hz") * SECOND).round().cast(pl.Int64)
    return stretches.with_columns(end_time=pl.col("start_time") + length)


def as_text(time: str | pl.Expr) -> pl.Expr:
    return pl.from_epoch(time, "us").dt.strftime("%Y-%m-%d %H:%M:%S")


def split(pieces: pl.DataFrame, cuts: pl.DataFrame, by: str) -> pl.DataFrame:
    """Cut pieces of stretches at each `time` of the cuts that agree with them in `by`.

    A piece is `n_samples` of a stretch, from its `from_sample` on.
    """
    cuts = cuts.drop_nulls().unique().sort("time")
    i, j = pairs_between(
        *(x.to_numpy() for x in (cuts["time"], pieces["start_time"], pieces["end_time"]))
    )
    if not len(i):
        return pieces
    rate = pl.col("sampling_rate_hz") / SECOND
    inside = (
        pieces.select(by, "start_time", "sampling_rate_hz", "n_samples")
        .with_row_index("piece")[i]
        .hstack(cuts.select("time", its=by)[j])
        .with_columns(at=((pl.col("time") - pl.col("start_time")) * rate).ceil().cast(pl.Int32))
        .filter(pl.col(by) == pl.col("its"), pl.col("at") > 0, pl.col("at") < pl.col("n_samples"))
    )
    starts = inside.group_by("piece").agg(pl.col("at").append(0).unique().sort())
    at = pl.col("at")
    parts = (
        pieces.with_row_index("piece")
        .join(starts, on="piece", how="left", maintain_order="left")
        .explode("at")
        .with_columns(at.fill_null(0).cast(pl.Int32))
        .with_columns(
            from_sample=pl.col("from_sample") + at,
            start_time=pl.col("start_time") + (at / rate).round().cast(pl.Int64),
            n_samples=pl.coalesce(at.shift(-1).over("piece"), "n_samples") - at,
        )
    )
    return with_end_time(parts.drop("piece", "at"))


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
