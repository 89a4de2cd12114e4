"""One record at a time: finding it and loading it."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.selection.names import event_ids, station_ids
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.recording import Recording
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.amplitudes import spectra_of
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import InputError, listing
from sitelake.lake.files import SampleReader, to_arrow
from sitelake.lake.snapshot import Snapshot


def find_record(snapshot: Snapshot, name: str) -> pl.DataFrame:
    """The row of `records` for a record's identifier, or for EVENT/STATION, with /SENSOR if needed."""
    found = snapshot.scan("records").filter(record_id=name).collect()
    if found.is_empty():
        records = snapshot.read("records")
        parts = name.split("/")
        if not any(parts[1:]):
            raise InputError(
                f"name the record as EVENT/STATION, or by its record_id, "
                f"such as {listing(records['record_id'][:1])}"
            )
        # Any of the three names may hold a slash, so try each way to divide them.
        readings, problems = [], []
        for i, j in combinations(range(1, len(parts) + 1), 2):
            event, station, sensor = ("/".join(x) for x in (parts[:i], parts[i:j], parts[j:]))
            try:
                occasion = (
                    pl.col("record_id").str.starts_with(event)
                    if event.startswith("noise") and i == 1
                    else pl.col("event_id") == event_ids(snapshot, [event])[0]
                )
                reading = occasion & (pl.col("station_id") == station_ids(snapshot, [station])[0])
                readings.append(reading & (pl.col("sensor") == sensor) if sensor else reading)
            except InputError as problem:
                problems.append(problem)
        if not readings:
            raise problems[0]
        found = records.filter(pl.any_horizontal(readings))
    if len(found) != 1:
        raise InputError(
            f"{name} could be any of {listing(found['record_id'])}"
            if len(found)
            else f"there is no record {name}"
        )
    return found


@dataclass(frozen=True)
class Loaded:
    row: dict[str, Any]
    recording: Recording
    batch: RecordBatch
    reader: SampleReader

    @classmethod
    def of(cls, snapshot: Snapshot, name: str) -> "Loaded":
        [batch] = record_batches(snapshot, find_record(snapshot, name))
        [(row, recording)] = batch
        return cls(row, recording, batch, SampleReader(snapshot.root))

    def samples(self, raw: bool) -> np.ndarray:
        """As recorded, faults and all; or in m/s² where the response is known, with faults as NaN."""
        return (
            self.recording.unmasked().counts(self.reader)
            if raw
            else self.recording.acceleration(self.reader)
        )

    def spectra(self, recipe: Recipe) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Its rows of `windows` and `spectra`, computed afresh so that the lake need not be written."""
        windows, spectra = spectra_of(self.reader, recipe, self.batch).tables()
        return pl.DataFrame(to_arrow("windows", windows)), pl.DataFrame(
            to_arrow("spectra", spectra)
        )

    def stream(self, raw: bool) -> Any:
        import obspy

        if not raw and not self.recording.calibrated:
            raise InputError(
                f"{self.row['record_id']} has no response; ask for raw=True, or ingest one"
            )
        network, _, station = self.row["station_id"].rpartition(".")
        location, dot, _ = self.row["sensor"].partition(".")
        header = {
            "network": network,
            "station": station,
            "location": location if dot else "",
            "starttime": obspy.UTCDateTime(ns=1000 * self.recording.start_time),
            "sampling_rate": self.recording.rate_hz,
        }
        picks = {
            x: obspy.UTCDateTime(self.row[x] / SECOND) for x in ("p_time", "s_time") if self.row[x]
        }
        samples, traces = self.samples(raw), []
        for x in self.recording.components:
            data = samples[x.axis]
            facts = {
                "record_id": self.row["record_id"],
                "azimuth_deg": x.azimuth_deg,
                "dip_deg": x.dip_deg,
            }
            own = {
                "channel": x.channel,
                "sitelake": facts | picks | {"unit": "as recorded" if raw else "m/s2"},
            }
            traces.append(
                obspy.Trace(
                    np.ma.masked_invalid(data) if np.isnan(data).any() else data, header | own
                )
            )
        return obspy.Stream(traces)
