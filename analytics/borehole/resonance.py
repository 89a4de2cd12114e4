"""The first resonance of a transfer function, where it has one."""

import math

import numpy as np
import polars as pl

REACH = 0.26
"""In ln f: a peak is the highest point within 30% of its frequency."""
LEAST_GAIN, LEAST_SHARE = 2.0, 0.25
MOST_DISAGREEMENT = 0.1
WITH_PHASE = ("ensemble", "smoothed", "two_step")
CURVE = ["station_id", "sensor", "base_sensor", "estimator", "component"]


def first_peak(f: np.ndarray, gain: np.ndarray) -> tuple[float, float] | None:
    """The frequency and gain of the lowest peak that is above 2, and a quarter of the highest.

    A parabola through it and its neighbours places it between the grid's points.
    """
    inner = gain[1:-1]
    high = inner > max(LEAST_GAIN, LEAST_SHARE * gain.max())
    for i in (1 + np.flatnonzero(high & (inner > gain[:-2]) & (inner >= gain[2:]))).tolist():
        first, stop = f.searchsorted([f[i] / math.exp(REACH), f[i] * math.exp(REACH)])
        if gain[i] == gain[first:stop].max():
            before, at, after = np.log(gain[i - 1 : i + 2])
            shift = (before - after) / (2 * (before + after - 2 * at))
            return float(f[i] + min(f[i] - f[i - 1], f[i + 1] - f[i]) * shift), float(gain[i])
    return None


def first_resonances(curves: pl.DataFrame) -> pl.DataFrame:
    """Of each curve in rows like those of `transfer_functions`.

    An estimator that uses the phase cancels wherever the two sensors are incoherent, which leaves it
    ragged, with spikes and shoulders that are no resonance. So it has one only if the amplitude
    ratio, which cannot cancel, has its own within 10%.
    """
    found = {}
    lists = (
        curves.filter(pl.col("frequency_hz") > 0)
        .group_by(CURVE)
        .agg(pl.col("frequency_hz", "gain").sort_by("frequency_hz"))
    )
    for key, *columns in zip(
        lists.select(CURVE).rows(), lists["frequency_hz"], lists["gain"], strict=True
    ):
        f, gain = (x.to_numpy() for x in columns)
        if peak := first_peak(f, gain):
            found[key] = peak

    def confirmed(key: tuple[str, ...]) -> bool:
        other = found.get((*key[:3], "amplitude_ratio", key[4]))
        return bool(other and abs(np.log(found[key][0] / other[0])) <= MOST_DISAGREEMENT)

    rows = [(*key, *x) for key, x in found.items() if key[3] not in WITH_PHASE or confirmed(key)]
    schema = dict.fromkeys(CURVE, pl.String) | {"f0_hz": pl.Float64, "gain": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
