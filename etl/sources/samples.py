"""Knowing a stretch again by its samples, whatever its header has come to say."""

import numpy as np
import polars as pl

from sitelake.lake.snapshot import Snapshot

LEAST_LIKENESS = 0.98
_POINTS, _FEWEST_SAMPLES = 256, 64


def alike(snapshot: Snapshot, pairs: pl.DataFrame) -> pl.DataFrame:
    """The pairs whose `waveform_id` and `waveform_id_new` differ at most by gain and offset.

    Such stretches rise and fall together. Column `identical` says that they do not differ at all.
    Both must have `n_samples`.
    """
    pairs = pairs.filter(pl.col("n_samples") >= _FEWEST_SAMPLES)
    ids = pairs.select("waveform_id", "waveform_id_new")
    points = _points(snapshot, pl.concat(ids.get_columns()).unique())
    shapes = {name: _shape(x) for name, x in points.items()}
    like = [abs(shapes[a] @ shapes[b]) >= LEAST_LIKENESS for a, b in ids.iter_rows()]
    like_mask = pl.Series(like, dtype=pl.Boolean)
    same = [np.array_equal(points[a], points[b]) for a, b in ids.filter(like_mask).iter_rows()]
    return pairs.filter(like_mask).with_columns(identical=pl.Series(same, dtype=pl.Boolean))


def _points(snapshot: Snapshot, waveform_ids: pl.Series) -> dict[str, np.ndarray]:
    """Evenly spaced samples of each stretch, read one file of the lake at a time."""
    if waveform_ids.is_empty():
        return {}
    wanted, points = pl.col("waveform_id").is_in(waveform_ids.implode()), {}
    for file in snapshot.waveform_headers().filter(wanted).collect()["file"].unique():
        rows = pl.scan_parquet(snapshot.store.local(file), glob=False).filter(wanted)
        columns = rows.select("waveform_id", "counts", "samples").collect().get_columns()
        for name, counts, samples in zip(*columns, strict=True):
            data = (samples if counts is None else counts).to_numpy()
            chosen = data[np.linspace(0, len(data) - 1, _POINTS, dtype=int)]
            points[name] = np.nan_to_num(chosen.astype(float))
    return points


def _shape(points: np.ndarray) -> np.ndarray:
    """The signs of the steps, as a unit vector. A dead or drifting channel has none, and is like nothing."""
    signs = np.sign(np.diff(points))
    signs -= signs.mean()
    norm = np.linalg.norm(signs)
    return signs / norm if norm**2 >= _FEWEST_SAMPLES / 2 else np.zeros_like(signs)
