"""The second stage of ingest, run on workers: planned records are inspected, measured and picked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.metadata.events import HYPOCENTRE, MINUTE
from sitelake.etl.metadata.neighbours import rupture_s
from sitelake.etl.readers.content import Row
from sitelake.etl.records import quality
from sitelake.etl.records.alignment import Piece, lay_out
from sitelake.etl.records.isolation import Expected, isolate
from sitelake.etl.records.onsets import Envelope
from sitelake.etl.records.picking import Arrival, Arrivals, Observation, pick_event
from sitelake.etl.records.recording import Recording
from sitelake.etl.records.response import Response
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.amplitudes import SpectraMaker
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import InputError
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile

ORIGIN_SLACK_S = 2.0
USUAL_DEPTH_KM = 10.0
LEAST_NOISE_S = 2.5
LEAST_AFTER_S_S = 10.0
UNKNOWN_SHAKING_S = 60.0
NO_PEAK = {"clipped", "buried", "mistimed"}
"""A record with one of these flags has no peak of its own."""


@dataclass(frozen=True)
class Assembled:
    files: list[DataFile]
    failures: list[Row]
    """Rows for `rejects`."""


def assemble(
    staging: Staging,
    records: pl.DataFrame,
    pieces: pl.DataFrame,
    responses: Mapping[str, Response],
    recipes: Sequence[Recipe] = (),
) -> Assembled:
    """Stage the `events`, `records` and `components` rows of whole groups of a plan.

    The spectra of any recipes are computed while the samples are still in memory.
    """
    reader = SampleReader(staging.root)
    assembler = _Assembler(reader, responses)
    for piece in pieces.iter_rows(named=True):
        assembler.pieces[piece["record_id"]].append(piece)
    makers = [SpectraMaker(recipe) for recipe in recipes]
    for _, group in groupby(records.iter_rows(named=True), lambda record: record["group"]):
        for record, recording in assembler.add_group(list(group)):
            for maker in makers:
                if (record["event_id"] is None) == maker.recipe.for_noise:
                    maker.add(record, recording, reader)
    files = [staging.write(table, rows) for table, rows in assembler.rows.items()]
    files += [file for maker in makers for file in maker.staged(staging)]
    return Assembled(files, assembler.failures)


class _Assembler:
    def __init__(self, reader: SampleReader, responses: Mapping[str, Response]) -> None:
        self._reader, self._responses = reader, responses
        self.pieces: dict[str, list[Piece]] = defaultdict(list)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.failures: list[Row] = []

    def add_group(self, planned: Sequence[Row]) -> list[tuple[Row, Recording]]:
        """Returns its records as a `RecordBatch` would give them."""
        event = planned[0]
        epoch = event["event_origin_time"] or min(record["cut_start"] for record in planned)
        rows, observations = [], []
        for record in planned:
            try:
                row, recording, counts = self._inspected(record)
            except InputError as error:
                self.failures.append({"path": record["record_id"], "reason": str(error)})
                continue
            rows.append(row)
            if event["event_id"]:
                observations.append(_observation(row, recording, counts, epoch))
        if observations:
            origin, arrivals = _picked(rows, observations)
            hypocentre = {name: event[f"event_{name}"] for name in HYPOCENTRE}
            picked = {"event_id": event["event_id"], "picked_origin_time": _absolute(epoch, origin)}
            self.rows["events"].append(hypocentre | picked)
            rows = [
                _with_arrivals(self._isolated(row, observation, picks, epoch), picks, epoch)
                for row, observation, picks in zip(rows, observations, arrivals, strict=True)
            ]
        for row in rows:
            peaks = [x["peak_m_s2"] for x in row["components"] if x["peak_m_s2"] is not None]
            pga = None if row["flags"] & NO_PEAK else max(peaks, default=None)
            if row["flags"] & (NO_PEAK - {"clipped"}):
                row["components"] = [x | {"peak_m_s2": None} for x in row["components"]]
            self.rows["components"] += row["components"]
            self.rows["records"].append(row | {"flags": sorted(row["flags"]), "pga_m_s2": pga})
        unpicked = {"p_time": None, "s_time": None, "magnitude": event["event_magnitude"]}
        return [(unpicked | row, row["recording"]) for row in rows]

    def _inspected(self, record: Row) -> tuple[Row, Recording, np.ndarray]:
        earthquake, rate = record["event_id"] is not None, record["sampling_rate_hz"]
        cut, pieces = (record["cut_start"], record["cut_end"]), self.pieces[record["record_id"]]
        recording = lay_out(pieces, rate, cut, self._responses, self._reader)
        counts, components = recording.counts(self._reader), recording.components
        verdicts = quality.inspect(counts, rate, components, earthquake=earthquake)
        rows = []
        for component, verdict in zip(components, verdicts, strict=True):
            peak, first = None, component.stretches[0]
            if earthquake and component.response and not verdict.flags & {"dead", "clipped"}:
                peak = component.response.peak(counts[component.axis], rate, verdict.swing)
            rows.append(
                vars(component)
                | {
                    "record_id": record["record_id"],
                    "peak_m_s2": peak,
                    "flags": sorted(verdict.flags),
                    "bad_spans": verdict.bad_spans,
                    "waveform_ids": [x["waveform_id"] for x in component.stretches],
                    "response_id": first["response_id"],
                    "calibration": first,
                    "placement": component.stretches,
                }
            )
        masked = [
            replace(x, bad_spans=y.bad_spans) if y.bad_spans else x
            for x, y in zip(components, verdicts, strict=True)
        ]
        flags = {
            "no_clock": not record["has_clock"],
            "missing_component": len(components) < 3,
            "unoriented": not recording.rotation()[1],
            "overlapped": record["overlaps"] is not None,
            "buried": record["buried"],
        }
        row = record | {
            "start_time": recording.start_time,
            "n_samples": recording.n_samples,
            "calibrated": recording.calibrated,
            "flags": {name for name in flags if flags[name]}.union(*(x.flags for x in verdicts)),
            "components": rows,
            "recording": replace(recording, components=masked),
        }
        return row, recording, counts

    def _isolated(self, row: Row, observation: Observation, picks: Arrivals, epoch: int) -> Row:
        """The record, inspected again without any other motion that it turns out to hold."""
        found = isolate(observation, picks, _expected(row, epoch))
        flags = (row["flags"] & {"picks_ignored"}) | found.flags
        if row["overlaps"]:
            flags -= {"mistimed"}
        if found.start_s is not None or found.end_s is not None:
            cut = {
                "cut_start": max(
                    _absolute(epoch, found.start_s) or row["cut_start"], row["cut_start"]
                ),
                "cut_end": min(_absolute(epoch, found.end_s) or row["cut_end"], row["cut_end"]),
            }
            row, _, _ = self._inspected(row | cut)
        return row | {"flags": row["flags"] | flags}


def _absolute(epoch: int, time_s: float | None) -> int | None:
    return None if time_s is None else epoch + round(time_s * SECOND)


def _expected(row: Row, epoch: int) -> Expected:
    magnitude = row["event_magnitude"]
    return Expected(
        _origin_s([row]) if row["has_clock"] else None,
        UNKNOWN_SHAKING_S if magnitude is None else float(rupture_s(magnitude)),
        [((x["start"] - epoch) / SECOND, (x["end"] - epoch) / SECOND) for x in row["listed"] or ()],
        row["follows"] is not None,
    )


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
    return Observation(start_s, Envelope.of(counts, recording.rate_hz), km, p, s, row["has_clock"])


def _origin_s(rows: Sequence[Mapping[str, Any]]) -> tuple[float, float] | None:
    """The earliest and the latest that the origin can be, if these records of an event know."""
    origin = rows[0]["event_origin_time"]
    if origin is None or all(row["origin_unsure"] for row in rows):
        return None
    return -ORIGIN_SLACK_S, (60 if origin % MINUTE == 0 else 0) + ORIGIN_SLACK_S


def _picked(
    rows: Sequence[Mapping[str, Any]], observations: Sequence[Observation]
) -> tuple[float | None, list[Arrivals]]:
    depth_km = rows[0]["event_depth_km"]
    return pick_event(
        observations, USUAL_DEPTH_KM if depth_km is None else depth_km, _origin_s(rows)
    )


def _with_arrivals(row: Row, picks: Arrivals, epoch: int) -> Row:
    p, s = picks
    start_s = (row["start_time"] - epoch) / SECOND
    end_s = start_s + row["n_samples"] / row["sampling_rate_hz"]
    flags = {
        "starts_late": p and p.time_s < start_s,
        "short_noise": p and p.time_s < start_s + LEAST_NOISE_S,
        "ends_early": s and s.time_s + LEAST_AFTER_S_S > end_s,
        "unpicked": not s,
    }
    return row | {
        "p_time": p and _absolute(epoch, p.time_s),
        "p_pick_source": p and p.source,
        "s_time": s and _absolute(epoch, s.time_s),
        "pick_source": s and s.source,
        "flags": row["flags"] | {name for name in flags if flags[name]},
    }
