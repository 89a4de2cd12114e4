"""How alike two stations' rests are in one earthquake, against their separation.

The semivariogram is half the mean square difference, in which the event's term cancels. Its model is
sill · (1 − (1 − nugget) · exp(−3 h / range)), after Jayaram and Baker, "Correlation model for spatially
distributed ground-motion intensities".
"""

from dataclasses import dataclass

import numpy as np

from sitelake.etl.kernels import always_compiled

EDGES_KM = np.append(0, np.geomspace(0.1, 1000, 33))
PARTS = 20
"""Earthquakes are dealt into this many parts, each of which is left out in turn to find the errors."""
LEAST_PAIRS, LEAST_BINS = 20, 4
LEAST_SCATTER = 0.03
"""Of a bin's log, however many pairs it has, since they share their records."""
RANGES_KM = np.geomspace(0.05, 3000, 600)
NUGGETS = np.linspace(0, 0.8, 41)
NUGGET_ERRORS = 1.0
LEAST_GAIN, MOST_ERROR_LN = 12.0, 0.6


@dataclass(frozen=True)
class Semivariogram:
    from_km: np.ndarray
    to_km: np.ndarray
    separation_km: np.ndarray
    n_pairs: np.ndarray
    semivariance: np.ndarray
    sill: float
    range_km: float | None = None
    range_error_km: float | None = None
    nugget: float | None = None


def semivariogram(
    points_km: np.ndarray,
    event: np.ndarray,
    station: np.ndarray,
    rest: np.ndarray,
    kept: np.ndarray,
) -> Semivariogram | None:
    """None if there are too few pairs. `kept` makes up for what the stations' terms took of each rest."""
    order = np.argsort(event, kind="stable")
    starts = np.append(0, np.bincount(event).cumsum())
    # Dealt by size, so that the parts are alike.
    part = np.argsort(np.argsort(-np.diff(starts), kind="stable")) % PARTS
    sums = np.zeros((PARTS, len(EDGES_KM) - 1, 4))
    rows = np.column_stack([points_km, station, rest, kept])[order]
    _sum_pairs(rows, starts, part, EDGES_KM, sums)
    total = sums.sum(axis=0)
    if not (used := total[:, 0] >= LEAST_PAIRS).any():
        return None
    sums, total = sums[:, used], total[used]
    n, h, values = total[:, 0], total[:, 1] / total[:, 0], total[:, 2] / total[:, 3]
    bins = EDGES_KM[:-1][used], EDGES_KM[1:][used], h, n.astype(int), values
    flat = Semivariogram(*bins, float(total[:, 2].sum() / total[:, 3].sum()))
    others = (total - sums[sums[:, :, 0].any(axis=1)])[:, :, 2:]
    if len(h) < LEAST_BINS or len(others) < 2 or not values.all():
        return flat

    known = (others > 1e-9 * total[:, 2:]).all(axis=2)
    trials = np.divide(
        others[:, :, 0], others[:, :, 1], out=np.tile(values, (len(others), 1)), where=known
    )
    logs, weights = np.log(np.vstack([values, trials])), 1 / (2 / n + LEAST_SCATTER**2)
    misfit, range_km, nugget, sill = _fitted(h, logs, weights, NUGGETS)
    plain, error = _fitted(h, logs, weights, NUGGETS[:1]), _error(np.log(range_km))
    if nugget[0] <= NUGGET_ERRORS * _error(nugget):
        doubt = np.log(plain[1][0] / range_km[0])
        misfit, range_km, nugget, sill = plain
        error = np.hypot(_error(np.log(range_km)), doubt)
    level = logs[0] - np.average(logs[0], weights=weights)
    clear = weights @ level**2 - misfit[0] > LEAST_GAIN and error < MOST_ERROR_LN
    if not (clear and 2 * h[1] < range_km[0] < h[-1]):
        return flat
    return Semivariogram(*bins, sill[0], range_km[0], range_km[0] * error, nugget[0])


def _fitted(
    h: np.ndarray, logs: np.ndarray, weights: np.ndarray, nuggets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The least misfit to each row of `logs`, and its range, nugget and sill."""
    nugget, range_km = (x.ravel() for x in np.meshgrid(nuggets, RANGES_KM))
    shapes = np.log(1e-9 + 1 - (1 - nugget[:, None]) * np.exp(-3 * h / range_km[:, None]))
    data_mean, shape_mean = (np.average(x, axis=1, weights=weights) for x in (logs, shapes))
    data, shapes = logs - data_mean[:, None], shapes - shape_mean[:, None]
    misfits = (data**2 @ weights)[:, None] - 2 * (data * weights) @ shapes.T + shapes**2 @ weights
    best = misfits.argmin(axis=1)
    return misfits.min(axis=1), range_km[best], nugget[best], np.exp(data_mean - shape_mean[best])


def _error(values: np.ndarray) -> float:
    """The jackknife's, from the estimate with all parts and then without each."""
    return float(values[1:].std() * np.sqrt(len(values) - 2))


@always_compiled("f8[:, ::1], i8[::1], i8[::1], f8[::1], f8[:, :, ::1]")
def _sum_pairs(
    rows: np.ndarray, starts: np.ndarray, part: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    """By part and bin: the number of pairs, and their separations, half squares and shares kept."""
    scale = 1 / np.log(edges[2] / edges[1])
    for event in range(len(part)):
        for i in range(starts[event], starts[event + 1]):
            for j in range(starts[event], i):
                dx, dy, dz = (
                    rows[i, 0] - rows[j, 0],
                    rows[i, 1] - rows[j, 1],
                    rows[i, 2] - rows[j, 2],
                )
                km = np.sqrt(dx * dx + dy * dy + dz * dz)
                if km < edges[-1] and rows[i, 3] != rows[j, 3]:
                    k = (
                        min(int(np.log(km / edges[1]) * scale) + 1, len(edges) - 2)
                        if km > edges[1]
                        else 0
                    )
                    out[part[event], k, 0] += 1
                    out[part[event], k, 1] += km
                    out[part[event], k, 2] += (rows[i, 4] - rows[j, 4]) ** 2 / 2
                    out[part[event], k, 3] += (rows[i, 5] + rows[j, 5]) / 2
