"""The second stage of ingest, run on workers: planned records are inspected, measured and picked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.metadata.events import HYPOCENTRE, MINUTE
from sitelake.etl.readers.content import Row
from sitelake.etl.records import quality
from sitelake.etl.records.alignment import lay_out
from sitelake.etl.records.onsets import Envelope
from sitelake.etl.records.picking import Arrival, Observation, pick_event
from sitelake.etl.records.recording import Recording, Stretch
from sitelake.etl.records.response import Response
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile

ORIGIN_SLACK_S = 2.0
USUAL_DEPTH_KM = 10.0
LEAST_NOISE_S = 2.5
LEAST_AFTER_S_S = 10.0


@dataclass(frozen=True)
class Assembled:
    files: list[DataFile]
    failures: list[Row]
    """Rows for `rejects`."""


def assemble(
    staging: Staging,
    records: pl.DataFrame,
    stretches: pl.DataFrame,
    responses: Mapping[str, Response],
) -> Assembled:
    """Stage the `events`, `records` and `components` rows of whole groups of a plan."""
    assembler = _Assembler(SampleReader(staging.root), responses)
    for stretch in stretches.iter_rows(named=True):
        assembler.stretches[stretch["record_id"]].append(stretch)
    for _, group in groupby(records.iter_rows(named=True), lambda record: record["group"]):
        assembler.add_group(list(group))
    files = [staging.write(table, rows) for table, rows in assembler.rows.items()]
    return Assembled(files, assembler.failures)


class _Assembler:
    def __init__(self, reader: SampleReader, responses: Mapping[str, Response]) -> None:
        self._reader, self._responses = reader, responses
        self.stretches: dict[str, list[Stretch]] = defaultdict(list)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.failures: list[Row] = []

    def add_group(self, planned: Sequence[Row]) -> None:
        event = planned[0]
        epoch = event["event_origin_time"] or min(record["cut_start"] for record in planned)
        rows, observations = [], []
        for record in planned:
            cut = record["cut_start"], record["cut_end"]
            stretches = self.stretches[record["record_id"]]
            try:
                recording = lay_out(stretches, record["sampling_rate_hz"], cut, self._responses)
            except InputError as error:
                self.failures.append({"path": record["record_id"], "reason": str(error)})
                continue
            counts = recording.counts(self._reader)
            rows.append(self._inspected(record, recording, counts))
            if event["event_id"]:
                observations.append(_observation(rows[-1], recording, counts, epoch))
        if observations:
            self.rows["events"].append(_picked(event, rows, observations, epoch))
        self.rows["records"] += [row | {"flags": sorted(row["flags"])} for row in rows]

    def _inspected(self, record: Row, recording: Recording, counts: np.ndarray) -> Row:
        earthquake = record["event_id"] is not None
        components, rate = recording.components, recording.rate_hz
        verdicts = quality.inspect(counts, rate, components, earthquake=earthquake)
        flags = set().union(*(verdict.flags for verdict in verdicts))
        peaks = []
        for component, verdict in zip(components, verdicts, strict=True):
            peak, trace = None, counts[component.axis]
            if earthquake and component.response and not verdict.flags & {"dead", "clipped"}:
                peak = component.response.peak(trace, rate)
                peaks.append(peak)
            self.rows["components"].append(
                vars(component)
                | {
                    "record_id": record["record_id"],
                    "peak_m_s2": peak,
                    "flags": sorted(verdict.flags),
                    "bad_spans": verdict.bad_spans,
                    "waveform_ids": [x["waveform_id"] for x in component.stretches],
                    "response_id": component.stretches[0]["response_id"],
                }
            )
        if not record["has_clock"]:
            flags.add("no_clock")
        if len(components) < 3:
            flags.add("missing_component")
        if not recording.rotation()[1]:
            flags.add("unoriented")
        return record | {
            "start_time": recording.start_time,
            "n_samples": recording.n_samples,
            "pga_m_s2": None if "clipped" in flags else max(peaks, default=None),
            "calibrated": recording.calibrated,
            "flags": flags,
        }


def _observation(row: Row, recording: Recording, counts: np.ndarray, epoch: int) -> Observation:
    def given(phase: str) -> Arrival | None:
        sources = (source for source in ("user", "header") if row[f"{source}_{phase}"] is not None)
        source = next(sources, None)
        return Arrival((row[f"{source}_{phase}"] - epoch) / SECOND, source) if source else None

    p, s = given("p"), given("s")
    if p and s and p.time_s >= s.time_s:
        row["flags"].add("picks_ignored")
        p, s = (x if p.source != s.source and x.source == "user" else None for x in (p, s))
    start_s = (recording.start_time - epoch) / SECOND
    km = row["epicentral_km"] if row["has_clock"] else None
    return Observation(start_s, Envelope.of(counts, recording.rate_hz), km, p, s)


def _picked(
    event: Mapping[str, Any], rows: Sequence[Row], observations: Sequence[Observation], epoch: int
) -> Row:
    """Add arrivals and their flags to the rows, and return the event's row."""
    origin_s = None
    if event["event_origin_time"] is not None:
        unknown_seconds = 60 if event["event_origin_time"] % MINUTE == 0 else 0
        origin_s = -ORIGIN_SLACK_S, unknown_seconds + ORIGIN_SLACK_S
    depth_km = USUAL_DEPTH_KM if event["event_depth_km"] is None else event["event_depth_km"]
    origin, arrivals = pick_event(observations, depth_km, origin_s)

    def absolute(time_s: float | None) -> int | None:
        return None if time_s is None else epoch + round(time_s * SECOND)

    for row, observation, (p, s) in zip(rows, observations, arrivals, strict=True):
        row["p_time"], row["p_pick_source"] = (absolute(p.time_s), p.source) if p else (None, None)
        row["s_time"], row["pick_source"] = (absolute(s.time_s), s.source) if s else (None, None)
        if p and p.time_s < observation.start_s:
            row["flags"].add("starts_late")
        if p and p.time_s < observation.start_s + LEAST_NOISE_S:
            row["flags"].add("short_noise")
        if s and s.time_s + LEAST_AFTER_S_S > observation.start_s + observation.envelope.duration_s:
            row["flags"].add("ends_early")
        if not s:
            row["flags"].add("unpicked")
    hypocentre = {name: event[f"event_{name}"] for name in HYPOCENTRE}
    return hypocentre | {"event_id": event["event_id"], "picked_origin_time": absolute(origin)}
