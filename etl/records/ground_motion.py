"""JMA instrumental intensity and peak velocity, for batches of records."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.recording import Recording
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Writer

HELD_S = 0.3
VELOCITY_FROM_HZ = 0.1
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
            if "clipped" in record["flags"]:
                rows.append({"record_id": record["record_id"], "complete": False})
            else:
                alike[recording.rate_hz, recording.n_samples].append(
                    (record["record_id"], recording)
                )
        for (rate_hz, _), group in alike.items():
            rows += _measured(reader, group, rate_hz)
    return staging.write("ground_motion", rows)


def _measured(
    reader: SampleReader, group: Sequence[tuple[str, Recording]], rate_hz: float
) -> list[dict[str, object]]:
    motions = [recording.acceleration(reader) for _, recording in group]
    rotated = [x.rotation()[0] @ np.nan_to_num(a) for (_, x), a in zip(group, motions, strict=True)]
    intensity, pgv = intensity_and_pgv(np.array(rotated), rate_hz)
    return [
        {"record_id": name, "intensity": i, "pgv_m_s": v or None, "complete": not np.isnan(a).any()}
        for (name, _), i, v, a in zip(group, intensity, pgv, motions, strict=True)
    ]
