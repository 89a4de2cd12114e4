"""JMA instrumental intensity and peak velocity, for batches of records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.inspection import NO_PEAK
from sitelake.etl.records.recording import Recording
from sitelake.etl.records.velocity import VELOCITY_FROM_HZ, peak_velocity
from sitelake.etl.spans import SECOND
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Delete, Writer

HELD_S = 0.3
NEEDED_BAND_HZ = (0.5, 8.0)
LEAST_AFTER_S_S, MOST_AT_EDGE = 3.0, 0.4
_HIGH_CUT = (1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)
_RECORDS_AT_ONCE = 32
_SAMPLES_PER_S = 4e6


def jma_filter(f: np.ndarray) -> np.ndarray:
    """f^−½ · (1 − exp(−(f / 0.5)³))^½ · (1 + 0.694 y² + … + 0.000155 y¹²)^−½, with y = f / 10."""
    high_cut = np.polynomial.polynomial.polyval((f / 10) ** 2, _HIGH_CUT)
    return np.asarray(np.sqrt(-np.expm1(-((f / 0.5) ** 3)) / (np.maximum(f, 1e-12) * high_cut)))


def jma_intensity(acceleration: np.ndarray, rate_hz: float) -> np.ndarray:
    """For records of shape (m, 3, n) in m/s².

    It is 2 log10 a0 + 0.94, where a0 is the amplitude in gal that the filtered vector reaches for
    0.3 s in all.
    """
    n = acceleration.shape[2]
    f, spectra = np.fft.rfftfreq(n, 1 / rate_hz), np.fft.rfft(acceleration)
    squares = np.square(100 * np.fft.irfft(spectra * jma_filter(f), n)).sum(axis=1)
    held = min(max(1, round(HELD_S * rate_hz)), n)
    a0_squared = np.partition(squares, n - held, axis=1)[:, n - held]
    return np.asarray(np.log10(np.where(a0_squared > 0, a0_squared, np.nan)) + 0.94)


def ensure_ground_motion(writer: Writer, runner: Runner, selected: pl.DataFrame) -> None:
    """Add to table `ground_motion` those of the selected, calibrated records that it lacks."""
    held = writer.snapshot.read("ground_motion")
    todo = selected.join(held.drop_nulls("lacks"), on="record_id", how="anti")
    if len(old := held.join(todo, on="record_id", how="semi")["record_id"]):  # Judged by format 1.
        writer.commit(delete=[Delete("ground_motion", pl.col("record_id").is_in(old.implode()))])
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
                rows.append(
                    {"record_id": record["record_id"], "complete": False, "lacks": ["samples"]}
                )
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
    intensity = jma_intensity(np.array(rotated), rate_hz)
    rows: list[dict[str, object]] = []
    for (record, recording), motion, known, i in zip(
        group, motions, rotated, intensity, strict=True
    ):
        v, faults_of_pgv = peak_velocity(known, rate_hz, _widened(recording, reader))
        faults = faults_of(record, recording, motion) | faults_of_pgv
        lacks = [name for name, found in faults.items() if found]
        values = {"intensity": i, "pgv_m_s": v or None, "complete": not lacks, "lacks": lacks}
        rows.append({"record_id": record["record_id"]} | values)
    return rows


def faults_of(record: dict[str, Any], recording: Recording, motion: np.ndarray) -> dict[str, bool]:
    """Whether a record lacks any of its earthquake's strong motion, or has another's."""
    (low, high), s_time = recording.band, record["s_time"]
    size = np.abs(np.nan_to_num(motion)).max(axis=0)
    second = max(1, round(recording.rate_hz))
    seconds = np.maximum.reduceat(size, np.arange(0, len(size), second))
    loud = seconds > MOST_AT_EDGE * seconds.max()
    # One that begins in P may well begin loud, and steady motion has no stronger part to miss.
    begins_in_time = s_time and record["epicentral_km"] is not None
    edges = loud & ~loud.all()
    last_s = recording.end_time - LEAST_AFTER_S_S * SECOND
    return {
        "samples": bool(np.isnan(motion).any()),
        "isolation": "overlapped" in record["flags"],
        "start": bool(
            (s_time and s_time < recording.start_time) or (edges[0] and not begins_in_time)
        ),
        "end": bool((s_time and s_time > last_s) or edges[-2:].any()),
        "band": low > NEEDED_BAND_HZ[0] or high < NEEDED_BAND_HZ[1],
    }


def _widened(recording: Recording, reader: SampleReader) -> np.ndarray | None:
    """The motion deconvolved down to the integrator's corner, if the sensor's band ends above it."""
    if recording.band[0] <= VELOCITY_FROM_HZ:
        return None
    components = [
        replace(x, response=x.response and replace(x.response, band_low_hz=None))
        for x in recording.components
    ]
    motion = replace(recording, components=components).acceleration(reader)
    return np.asarray(recording.rotation()[0] @ np.nan_to_num(motion))
