"""Stations whose residuals jump at some date, found by their cumulative sums in order of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse
from scipy.special import stdtrit

from sitelake.analytics.network.probes import FALSE_ALARMS, LEAST_SIGMA_LOG10, MAD, Probes

LEAST_STEP_LOG10 = np.log10(1.5)
_WORTH_A_LOOK_SIGMAS = 2.5


@dataclass(frozen=True)
class Step:
    """Some records of a station, in order of time, are too large by `size_log10`."""

    changed: np.ndarray
    size_log10: float
    error_log10: float
    next_record: int | None
    """The first that is as before again, if there is one."""


def find_steps(probes: Probes, residual: np.ndarray, sigma: float) -> tuple[list[Step], np.ndarray]:
    """From least-squares residuals of about this deviation. Also gives them with the steps fitted."""
    known = (
        probes.records.select("record_no", "event_no", "station_no", "origin_time", level=residual)
        .drop_nans("level")
        .sort("origin_time", "record_no")
    )
    n_stations, rows = known["station_no"].n_unique(), known["record_no"].to_numpy()
    freedom = max(len(rows) - known["event_no"].n_unique() - n_stations - 2, 2)
    threshold = -stdtrit(freedom, FALSE_ALARMS / (6 * n_stations))
    steps, trace_of = [], _tracer(probes, rows)
    for records in _suspects(known, sigma):
        values = residual[records]
        start, end = _changed_span(np.clip(values - _median(values), -5 * sigma, 5 * sigma), sigma)
        sides = np.delete(values, slice(start, end)), values[start:end]
        outside, inside = (np.clip(x - _median(x), -3 * sigma, 3 * sigma) for x in sides)
        seen = _median(sides[1]) + inside.mean() - _median(sides[0]) - outside.mean()
        # Outliers that happen to lie together leave others among them that have not moved.
        if any((x / seen > 0.6).sum() > (len(x) - 3) // 4 for x in (outside, -inside)):
            continue
        trace = trace_of(records[start:end])
        size = seen / (
            trace[records[start:end]].mean() - np.delete(trace[records], slice(start, end)).mean()
        )
        if abs(size) < LEAST_STEP_LOG10:
            continue
        after = residual - size * trace
        scatter = max(
            _deviation(after[rows]) * np.sqrt(len(rows) / freedom), _deviation(after[records])
        )
        error = scatter / np.linalg.norm(trace)
        if abs(size) < (threshold + 0.7 * (end < len(values))) * error:
            continue
        step = Step(
            records[start:end],
            float(size),
            float(error),
            int(records[end]) if end < len(values) else None,
        )
        if size**2 > 9 * (_spread_of_others(probes, after, step, records) ** 2 - error**2):
            steps.append(step)
            residual = after
    return steps, residual


def _tracer(probes: Probes, rows: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """What event and station terms, fitted to `rows` by turns, leave of a step of 1 in some of them."""
    station, event = (probes[x].astype(np.intp) for x in ("station_no", "event_no"))
    shape, known = (station.max() + 1, event.max() + 1), np.zeros(len(event))
    known[rows] = 1
    links = sparse.csr_array((known[rows], (station[rows], event[rows])), shape)
    of_station, of_event = (np.maximum(links.sum(axis=x), 1) for x in (1, 0))
    back = links.T.tocsr()

    def trace(changed: np.ndarray) -> np.ndarray:
        at_station = np.bincount(station[changed], minlength=shape[0])
        in_event, events = np.bincount(event[changed], minlength=shape[1]), np.zeros(shape[1])
        for _ in range(3):
            stations = (at_station - links @ events) / of_station
            events = (in_event - back @ stations) / of_event
        left = -(stations.take(station) + events.take(event)) * known
        left[changed] += 1
        return np.asarray(left)

    return trace


def _median(values: np.ndarray) -> float:
    """NumPy's own takes ten times as long over a station's few records."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _deviation(values: np.ndarray) -> float:
    """About 0, with the wild ones pulled in."""
    limit = 3 * MAD * _median(np.abs(values))
    return max(float(np.sqrt(np.square(np.clip(values, -limit, limit)).mean())), LEAST_SIGMA_LOG10)


def _suspects(known: pl.DataFrame, sigma: float) -> list[np.ndarray]:
    """The records of each station whose cumulative sum strays, the farthest first."""
    sums, n = (pl.col("level") - pl.mean("level")).cum_sum(), pl.len().cast(pl.Float64)

    def in_sigmas(change: pl.Expr, length: pl.Expr) -> pl.Expr:
        return change.abs() / (sigma * (length * (n - length) / n).clip(0.5).sqrt())

    spell = (sums.arg_max().cast(pl.Float64) - sums.arg_min().cast(pl.Float64)).abs()
    strays = pl.max_horizontal(
        in_sigmas(sums, pl.col("level").cum_count()).max(),
        in_sigmas(sums.max() - sums.min(), spell),
    )
    stations = known.group_by("station_no").agg("record_no", n=n, strays=strays)
    stations = stations.sort(-pl.col("strays"), "station_no")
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
    return _deviation(changes - changes.mean()) if len(changes) > 3 else 0
