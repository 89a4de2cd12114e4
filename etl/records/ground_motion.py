"""JMA instrumental intensity and peak velocity, for batches of records."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.inspection import NO_PEAK
from sitelake.etl.records.recording import Recording
from sitelake.etl.spans import SECOND
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Writer

HELD_S = 0.3
VELOCITY_FROM_HZ = 0.1
NEEDED_BAND_HZ = (0.5, 8.0)
LEAST_AFTER_S_S, MOST_AT_EDGE = 3.0, 0.4
_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)
_RECORDS_AT_ONCE = 32
_SAMPLES_PER_S = 4e6


def jma_filter(f: np.ndarray) -> np.ndarray:
    """f^−½ · (1 − exp(−(f / 0.5)³))^½ · (1 + 0.694 y² + … + 0.000155 y¹²)^−½, with y = f / 10."""
    high_cut = np.polynomial.polynomial.polyval((f / 10) ** 2, _HIGH_CUT)
    return np.asarray(np.sqrt(-np.expm1(-((f / 0.5) ** 3)) / (np.maximum(f, 1e-12) * high_cut)))


def intensity_and_pgv(acceleration: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """For records of shape (m, 3, n) in m/s².

    The intensity is 2 log10 a0 + 0.94, where a0 is the amplitude in gal that the filtered vector
    reaches for 0.3 s in all. Velocity is integrated behind a four-pole high-pass.
    """
    n = acceleration.shape[2]
    f, spectra = np.fft.rfftfreq(n, 1 / rate_hz), np.fft.rfft(acceleration)
    squares = np.square(100 * np.fft.irfft(spectra * jma_filter(f), n)).sum(axis=1)
    held = min(max(1, round(HELD_S * rate_hz)), n)
    a0_squared = np.partition(squares, n - held, axis=1)[:, n - held]
    integrator = f**3 / (2j * np.pi * np.sqrt(f**8 + VELOCITY_FROM_HZ**8))
    pgv = np.abs(np.fft.irfft(spectra * integrator, n)).max(axis=(1, 2))
    return np.log10(np.where(a0_squared > 0, a0_squared, np.nan)) + 0.94, pgv


def ensure_ground_motion(writer: Writer, runner: Runner, selected: pl.DataFrame) -> None:
    """Add to table `ground_motion` those of the selected, calibrated records that it lacks."""
    todo = selected.join(writer.snapshot.read("ground_motion"), on="record_id", how="anti")
    records = writer.snapshot.read("records").join(todo, on="record_id", how="semi")
    batches = record_batches(writer.snapshot, records, runner.width)
    tasks = [Task((writer.staging, batch), len(batch)) for batch in batches]
    estimate_s = float(records["n_samples"].cast(pl.Int64).sum()) / _SAMPLES_PER_S
    for _, file in runner.map("intensity", _compute, tasks, estimate_s):
        writer.commit([file])


def _compute(staging: Staging, batch: RecordBatch) -> DataFile:
    reader, waiting = SampleReader(staging.root), iter(batch)
    rows: list[dict[str, object]] = []
    while chunk := list(islice(waiting, _RECORDS_AT_ONCE)):
        alike = defaultdict(list)
        for record, recording in chunk:
            if NO_PEAK.intersection(record["flags"]):
                rows.append({"record_id": record["record_id"], "complete": False})
            else:
                alike[recording.rate_hz, recording.n_samples].append((record, recording))
        for (rate_hz, _), group in alike.items():
            rows += _measured(reader, group, rate_hz)
    return staging.write("ground_motion", rows)


def _measured(
    reader: SampleReader, group: Sequence[tuple[dict[str, Any], Recording]], rate_hz: float
) -> list[dict[str, object]]:
    motions = [recording.acceleration(reader) for _, recording in group]
    rotated = [x.rotation()[0] @ np.nan_to_num(a) for (_, x), a in zip(group, motions, strict=True)]
    intensity, pgv = intensity_and_pgv(np.array(rotated), rate_hz)
    return [
        {
            "record_id": record["record_id"],
            "intensity": i,
            "pgv_m_s": v or None,
            "complete": _is_complete(record, recording, a),
        }
        for (record, recording), i, v, a in zip(group, intensity, pgv, motions, strict=True)
    ]


def _is_complete(record: dict[str, Any], recording: Recording, motion: np.ndarray) -> bool:
    """Whether a record has all of its earthquake's strong motion, in the band that counts, and no other's."""
    low, high = recording.band
    if np.isnan(motion).any() or "overlapped" in record["flags"]:
        return False
    if low > NEEDED_BAND_HZ[0] or high < NEEDED_BAND_HZ[1]:
        return False
    last_s = recording.end_time - LEAST_AFTER_S_S * SECOND
    if record["s_time"] and not recording.start_time <= record["s_time"] <= last_s:
        return False
    size = np.abs(motion).max(axis=0)
    seconds = np.maximum.reduceat(size, np.arange(0, len(size), round(recording.rate_hz)))
    loud = seconds > MOST_AT_EDGE * seconds.max()
    # One that begins in P may well begin loud, and steady motion has no stronger part to miss.
    begins_in_time = record["s_time"] and record["epicentral_km"] is not None
    return bool(loud.all() or not (loud[-2:].any() or (loud[0] and not begins_in_time)))
