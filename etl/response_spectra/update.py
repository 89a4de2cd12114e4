"""Computing the response spectra and measures of ground motion that a lake lacks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import BATCH_SAMPLES, RecordBatch, record_batches
from sitelake.etl.response_spectra.oscillator import COMPONENTS
from sitelake.etl.response_spectra.record import Oscillators, motion_of
from sitelake.etl.spectra.update import RECORDS_AT_ONCE
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot, among
from sitelake.lake.writer import Writer

SAMPLES_PER_S, SWINGS_PER_S = 2e6, 1e8
USUAL_OSCILLATORS = 40
"""With more than this, a batch holds fewer records."""
_NAMES = ("record_id", "event_id", "station_id", "sensor")
_KEY = ("damping", "period_s")


def ensure_response(
    writer: Writer, runner: Runner, record_ids: pl.Series, oscillators: Oscillators
) -> None:
    """For these calibrated earthquake records."""
    record_ids, base = record_ids.unique().sort(), writer.snapshot

    def tasks() -> Iterator[Task]:
        for first in range(0, len(record_ids), RECORDS_AT_ONCE):
            ids = record_ids[first : first + RECORDS_AT_ONCE]
            held = _held(base, ids, oscillators)
            todo = ids.filter(pl.Series([len(held.get(x, ())) < len(oscillators) for x in ids]))
            records = base.scan("records").filter(among("record_id", todo)).collect()
            most = BATCH_SAMPLES / 4 / max(1, len(oscillators) / USUAL_OSCILLATORS)
            for batch in record_batches(base, records, runner.width, most_samples=most):
                own = {x: held[x] for x in batch.records["record_id"] if x in held}
                each_s = 1 / SAMPLES_PER_S + len(oscillators) / SWINGS_PER_S
                cost_s = sum(batch.records["n_samples"]) * each_s
                yield Task((writer.staging, batch, oscillators, own), len(batch), cost_s)

    for _, files in runner.stream("response", _compute, tasks(), len(record_ids)):
        writer.commit(files)


def _held(snapshot: Snapshot, ids: pl.Series, oscillators: Oscillators) -> dict[str, set[int]]:
    """For each record that has been measured, the places of the oscillators that it does not lack."""
    theirs, every = among("record_id", ids), set(range(len(oscillators)))
    measured = snapshot.scan("ground_motions").filter(theirs).group_by("record_id")
    counts = measured.agg(pl.count("pga_m_s2")).collect()
    held = {record_id: set() if n else every for record_id, n in counts.iter_rows()}
    wanted = pl.LazyFrame(oscillators, dict.fromkeys(_KEY, pl.Float64), orient="row")
    spectra = snapshot.scan("response_spectra").filter(theirs).select("record_id", *_KEY)
    places = spectra.join(wanted.with_row_index("place"), on=_KEY).group_by("record_id")
    for record_id, found in (
        places.agg(pl.col("place").unique()).collect(engine="streaming").iter_rows()
    ):
        held[record_id] = every if len(found) == len(every) else set(found)
    return held


def _compute(
    staging: Staging, batch: RecordBatch, oscillators: Oscillators, held: Mapping[str, set[int]]
) -> list[DataFile]:
    reader, motions, spectra, owners = SampleReader(staging.root), [], [], []
    flags: dict[str, list[list[str]]] = defaultdict(lambda: [[], [], []])
    for record_id, axis, own in batch.components.select("record_id", "axis", "flags").iter_rows():
        flags[record_id][axis] = own
    for number, (record, recording) in enumerate(batch):
        record_id = record["record_id"]
        motion = motion_of(record, recording, flags[record_id], reader)
        if record_id not in held:
            motions += [{x: record[x] for x in _NAMES} | row for row in motion.rows()]
        if any(motion.bands):
            lacking = [x for i, x in enumerate(oscillators) if i not in held.get(record_id, ())]
            spectra.append(motion.spectra(lacking))
            owners.append(np.full(len(spectra[-1]["usable"]), number))
    files = [staging.write("ground_motions", motions)]
    if spectra:
        columns = {name: np.concatenate([x[name] for x in spectra]) for name in spectra[0]}
        names = pl.Series("component", COMPONENTS).gather(columns.pop("component"))
        rows = batch.records.select(_NAMES)[np.concatenate(owners)].with_columns(names, **columns)
        files.append(staging.write_parts("response_spectra", [rows]))
    return files
