"""Records as a lake holds them, made ready for a worker to load."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from sitelake.etl.cluster.runner import batch_bounds
from sitelake.etl.metadata.calibration import parsed_units
from sitelake.etl.metadata.claims import Claims, sources_of
from sitelake.etl.records.recording import Component, Recording
from sitelake.etl.records.response import Response, read_responses, response_of
from sitelake.etl.spans import SECOND, in_microseconds
from sitelake.lake.snapshot import Snapshot, among
from sitelake.lake.tables.core import PLACEMENT

BATCH_SAMPLES = 20e6  # of one component
LEAST_SAMPLES = 4000
"""What a record counts for in a batch, however short it is."""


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
        response = response_of(row["calibration"], row["response_id"], self.responses)
        return Component(
            row["channel"],
            row["axis"],
            row["azimuth_deg"],
            row["dip_deg"],
            response if calibrated else None,
            row["stretches"],
            row["bad_spans"],
            row["calibration"]["gain"],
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
    components = _with_stretches(snapshot, records)
    responses = read_responses(snapshot, components["response_id"].drop_nulls().unique())
    groups = records.group_by(pl.struct(together).rle_id().alias("run"), maintain_order=True).agg(
        pl.col("n_samples").cast(pl.Int64).clip(LEAST_SAMPLES).sum(), size=pl.len()
    )
    starts = [0, *groups["size"].cum_sum()]
    everything = RecordBatch(records, components, responses)
    bounds = batch_bounds(groups["n_samples"].to_list(), most_samples, width)
    return [everything.subset(records[starts[first] : starts[last]]) for first, last in bounds]


def _with_stretches(snapshot: Snapshot, records: pl.DataFrame) -> pl.DataFrame:
    wanted = among("record_id", records["record_id"])
    components = snapshot.scan("components").filter(wanted).collect()
    if components["placement"].null_count():
        components = _as_of_format_1(snapshot, components, records)
    theirs = among("waveform_id", components["waveform_ids"].explode())
    addresses = snapshot.waveform_headers().filter(theirs).select("waveform_id", "file", "row")
    stretches = (
        components.lazy()
        .select("record_id", "axis", "placement", waveform_id="waveform_ids")
        .explode("waveform_id", "placement")
        .join(addresses, on="waveform_id", maintain_order="left")
        .unnest("placement")
        .group_by("record_id", "axis")
        .agg(stretches=pl.struct(*PLACEMENT.names, "file", "row"))
    )
    return (
        components.drop("waveform_ids", "placement")
        .join(stretches.collect(), on=["record_id", "axis"])
        .sort("record_id", "axis")
    )


def _as_of_format_1(
    snapshot: Snapshot, components: pl.DataFrame, records: pl.DataFrame
) -> pl.DataFrame:
    """That format kept no decisions with a record, as each followed from its stretches' headers."""
    old = components.filter(pl.col("placement").is_null())
    theirs = among("waveform_id", old["waveform_ids"].explode())
    headers = in_microseconds(snapshot.waveform_headers().filter(theirs).collect())
    sources = sources_of(snapshot.scan("sources"), headers["source_hash"])
    headers = Claims(sources, headers, {}).stretches
    given_unit, given_scale = parsed_units(headers, "given_unit")
    headers = headers.select(
        *("waveform_id", "start_time", "n_samples", "band_low_hz", "band_high_hz"),
        unit=pl.coalesce("unit", given_unit),
        scale=pl.coalesce("scale", given_scale),
    )
    offset = (pl.col("start_time") - pl.col("record_start")) * pl.col("sampling_rate_hz") / SECOND
    decisions = (
        old.select("record_id", "axis", waveform_id="waveform_ids")
        .explode("waveform_id")
        .join(headers, on="waveform_id", maintain_order="left")
        .join(
            records.select("record_id", "sampling_rate_hz", record_start="start_time"),
            on="record_id",
            maintain_order="left",
        )
        .group_by("record_id", "axis")
        .agg(
            calibration=pl.struct(
                "unit",
                sensitivity=1 / pl.col("scale"),
                gain=1.0,
                band_low_hz="band_low_hz",
                band_high_hz="band_high_hz",
                flat=False,
            ).first(),
            placement=pl.struct(
                place=offset.round(),
                from_sample=0,
                count="n_samples",
                factor=(pl.col("scale") / pl.col("scale").first()).fill_null(1),
            ),
        )
        .cast({name: components.schema[name] for name in ("calibration", "placement")})
    )
    old = old.drop("calibration", "placement").join(decisions, on=["record_id", "axis"])
    return pl.concat([components.drop_nulls("placement"), old], how="diagonal")
