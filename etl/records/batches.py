"""Records as a lake holds them, made ready for a worker to load."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from sitelake.etl.cluster.runner import batch_bounds
from sitelake.etl.metadata.marks import marked_waveforms
from sitelake.etl.records.recording import Component, Recording, response_of
from sitelake.etl.records.response import Response, read_responses
from sitelake.etl.spans import in_microseconds
from sitelake.lake.snapshot import Snapshot

BATCH_SAMPLES = 20e6  # of one component


@dataclass(frozen=True)
class RecordBatch:
    records: pl.DataFrame
    """Rows of `records` with the event's magnitude, and times in microseconds."""
    components: pl.DataFrame
    """Each with its `stretches`."""
    responses: Mapping[str, Response]

    def __len__(self) -> int:
        return len(self.records)

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Recording]]:
        components = defaultdict(list)
        for row in self.components.iter_rows(named=True):
            components[row["record_id"]].append(row)
        for record in self.records.iter_rows(named=True):
            parts = [
                self._component(x, record["calibrated"]) for x in components[record["record_id"]]
            ]
            timing = record["start_time"], record["sampling_rate_hz"], record["n_samples"]
            yield record, Recording(*timing, parts)

    def subset(self, records: pl.DataFrame) -> "RecordBatch":
        components = self.components.join(records, on="record_id", how="semi")
        needed = {
            key: self.responses[key] for key in components["response_id"].drop_nulls().unique()
        }
        return RecordBatch(records, components, needed)

    def _component(self, row: Mapping[str, Any], calibrated: bool) -> Component:
        stretches = row["stretches"]
        response = response_of(stretches[0], row["response_id"], self.responses)
        return Component(
            row["channel"],
            row["axis"],
            row["azimuth_deg"],
            row["dip_deg"],
            response if calibrated else None,
            stretches,
            row["bad_spans"],
        )


def record_batches(
    snapshot: Snapshot,
    records: pl.DataFrame,
    width: int = 1,
    together: Sequence[str] = ("record_id",),
    most_samples: float = BATCH_SAMPLES,
) -> list[RecordBatch]:
    """Batches of these rows of `records`. Those that agree in `together` share a batch."""
    if records.is_empty():
        return []
    magnitudes = snapshot.read("events").select("event_id", "magnitude")
    records = in_microseconds(records.join(magnitudes, on="event_id", how="left"))
    records = records.sort("event_id", "station_id", "sensor", "start_time")
    components = _with_stretches(snapshot, records["record_id"])
    responses = read_responses(snapshot, components["response_id"].drop_nulls().unique())
    groups = records.group_by(pl.struct(together).rle_id().alias("run"), maintain_order=True).agg(
        pl.col("n_samples").cast(pl.Int64).sum(), size=pl.len()
    )
    starts = [0, *groups["size"].cum_sum()]
    everything = RecordBatch(records, components, responses)
    bounds = batch_bounds(groups["n_samples"].to_list(), most_samples, width)
    return [everything.subset(records[starts[first] : starts[last]]) for first, last in bounds]


def _with_stretches(snapshot: Snapshot, record_ids: pl.Series) -> pl.DataFrame:
    components = snapshot.scan("components").filter(pl.col("record_id").is_in(record_ids.implode()))
    fields = (
        "start_time",
        "n_samples",
        "scale",
        "unit",
        "band_low_hz",
        "band_high_hz",
        "file",
        "row",
    )
    headers = marked_waveforms(snapshot).with_columns(pl.col("start_time").dt.epoch("us"))
    stretches = (
        components.select("record_id", "axis", waveform_id="waveform_ids")
        .explode("waveform_id")
        .join(headers.select("waveform_id", *fields), on="waveform_id", maintain_order="left")
        .group_by("record_id", "axis")
        .agg(stretches=pl.struct(fields))
    )
    return components.join(stretches, on=["record_id", "axis"]).drop("waveform_ids").collect()
