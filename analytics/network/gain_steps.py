"""Stations whose residuals jump at some date, found by their cumulative sums in order of time."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtri

from sitelake.analytics.network.probes import FALSE_ALARMS, MAD, Probes

LEAST_STEP_LOG10 = np.log10(1.5)
_WORTH_A_LOOK_SIGMAS = 3.0


@dataclass(frozen=True)
class Step:
    """Some records of a station, in order of time, are too large by `size_log10`."""

    changed: np.ndarray
    size_log10: float
    next_record: int | None
    """The first that is as before again, if there is one."""


def find_steps(probes: Probes, residual: np.ndarray, sigma: float) -> list[Step]:
    known = (
        probes.records.with_columns(level=residual)
        .drop_nans("level")
        .sort("origin_time", "record_no")
    )
    threshold = -ndtri(FALSE_ALARMS / 2 / (10 * known["station_no"].n_unique()))
    steps = []
    for records in _suspects(known, sigma):
        values = residual[records]
        start, end = _changed_span(
            np.clip(values - np.median(values), -4 * sigma, 4 * sigma), sigma
        )
        sides = np.delete(values, slice(start, end)), values[start:end]
        size = float(np.median(sides[1]) - np.median(sides[0]))
        outside, inside = (np.sign(size) * (x - np.median(x)) for x in sides)
        scatter = max(sigma, MAD * np.median(np.abs(np.append(outside, inside))))
        error = scatter * np.sqrt(1 / len(inside) + 1 / len(outside))
        if abs(size) < max(LEAST_STEP_LOG10, (threshold + (end < len(values))) * error):
            continue
        # Outliers that happen to lie together leave others among them that have not moved.
        if any((x > abs(size) / 2).sum() > (len(x) - 3) // 4 for x in (outside, -inside)):
            continue
        step = Step(records[start:end], size, int(records[end]) if end < len(values) else None)
        if abs(size) > 3.5 * _spread_of_others(probes, residual, step, records):
            steps.append(step)
    return steps


def _suspects(known: pl.DataFrame, sigma: float) -> list[np.ndarray]:
    """The records of each station whose cumulative sum strays far, from 0 or within itself."""
    sums, n = (pl.col("level") - pl.mean("level")).cum_sum(), pl.len().cast(pl.Float64)

    def in_sigmas(change: pl.Expr, length: pl.Expr) -> pl.Expr:
        return change.abs() / (sigma * (length * (n - length) / n).clip(0.5).sqrt())

    spell = (sums.arg_max().cast(pl.Float64) - sums.arg_min().cast(pl.Float64)).abs()
    strays = pl.max_horizontal(
        in_sigmas(sums, pl.col("level").cum_count()).max(),
        in_sigmas(sums.max() - sums.min(), spell),
    )
    stations = known.group_by("station_no").agg("record_no", n=n, strays=strays).sort("station_no")
    stations = stations.filter(pl.col("n") >= 6, pl.col("strays") > _WORTH_A_LOOK_SIGMAS)
    return [x.to_numpy() for x in stations["record_no"]]


def _changed_span(values: np.ndarray, sigma: float) -> tuple[int, int]:
    """By the cumulative sum: from one record to the last, or to an earlier one if that is clearly so."""
    n, sums = len(values), np.append(0, np.cumsum(values - values.mean()))
    starts = np.arange(3, n - 2)
    gains = sums[starts] ** 2 * n / (starts * (n - starts))
    start, end = sorted((int(sums.argmin()), int(sums.argmax())))
    if start >= 3 and end <= n - 3 and (length := end - start) >= 5:
        gain = (sums[end] - sums[start]) ** 2 * n / (length * (n - length))
        if gain > gains.max() + 9 * sigma**2:
            return start, end
    return int(starts[gains.argmax()]), n


def _spread_of_others(probes: Probes, residual: np.ndarray, step: Step, own: np.ndarray) -> float:
    """How much the other stations change between the same events, as when the sources have moved."""
    event, station = probes["event_no"], probes["station_no"]
    usable = ~np.isnan(residual) & (station != station[own[0]])
    means = []
    for events in (event[step.changed], np.setdiff1d(event[own], event[step.changed])):
        rows = usable & np.isin(event, events)
        sums, counts = (
            np.bincount(station[rows], x, station.max() + 1) for x in (residual[rows], None)
        )
        means.append(sums / np.where(counts >= max(len(events) / 3, 2), counts, np.nan))
    changes = (means[0] - means[1])[~np.isnan(means[0] - means[1])]
    return float(MAD * np.median(np.abs(changes - np.median(changes)))) if len(changes) > 3 else 0
