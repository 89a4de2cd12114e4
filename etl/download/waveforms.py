"""Fetching waveforms, and checking them against what was asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import xxhash

from sitelake.etl.download.centre import Centre, Failed, Forbidden, TooLarge, during
from sitelake.etl.download.folder import Entry, Folder
from sitelake.etl.download.intervals import (
    Interval,
    difference,
    halves,
    intersection,
    microseconds,
    stamp,
    union,
)
from sitelake.etl.download.sensors import Sensor
from sitelake.etl.readers.waveforms import miniseed
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError

_LEAST_SPAN = 10 * SECOND
_NEAR = 600 * SECOND
"""A centre may round a request to whole records, but not by more than this."""


@dataclass(frozen=True, order=True)
class Piece:
    """What one request asks for."""

    interval: Interval
    sensor: Sensor
    components: str

    def parts(self) -> "list[Piece]":
        """Smaller requests. Components come first, since some centres count whole files."""
        if len(self.components) > 1:
            return [replace(self, components=x) for x in self.components]
        if self.interval[1] - self.interval[0] < 2 * _LEAST_SPAN:
            return []
        return [replace(self, interval=x) for x in halves(self.interval)]


def pieces_of(needs: Iterable[tuple[Sensor, str, Interval]]) -> list[Piece]:
    """A sensor's components go together where they are needed for the same interval."""
    groups = defaultdict(set)
    for sensor, component, interval in needs:
        groups[interval, sensor].add(component)
    return sorted(Piece(*key, "".join(sorted(x))) for key, x in groups.items())


@dataclass(frozen=True)
class Waveforms:
    folder: Folder
    place: str
    """Earthquakes and noise lie apart, since `ingest` marks a file as one or the other."""
    centre: Centre
    restricted: Collection[Sensor]
    """That these are refused is an answer, and not a fault."""

    def subject(self, sensor: Sensor, component: str) -> str:
        return f"{self.place}/{sensor}{component}"

    def answered(self, sensor: Sensor, component: str, refresh: bool) -> list[Interval]:
        """What need not be asked again. Some centres answer "no data" for restricted data."""
        named = bool(self.centre.provider.credentials)
        return [
            x.interval
            for x in self.folder.entries(self.subject(sensor, component))
            if x.file or (x.settled and x.with_credentials >= named and not refresh)
        ]

    def why_absent(self, sensor: Sensor) -> str:
        if sensor not in self.restricted:
            return "no data"
        return "no data for this account" if self.centre.provider.credentials else "restricted"

    def fetch(self, piece: Piece) -> tuple[int, list[tuple[Piece, str]]]:
        """The bytes that were kept, and the parts that failed, with the reason."""
        n_bytes, waiting = 0, [piece]
        failures: list[tuple[Piece, str]] = []
        while waiting:
            piece = waiting.pop()
            try:
                size, rest = self._fetch_once(piece)
                n_bytes += size
                waiting += rest
            except TooLarge as error:
                if smaller := piece.parts():
                    waiting += smaller[::-1]
                    continue
                # The rest of this channel would fare no better.
                lost = [x.interval for x in (piece, *waiting) if x.components == piece.components]
                waiting = [x for x in waiting if x.components != piece.components]
                failures += [(replace(piece, interval=x), str(error)) for x in union(lost)]
            except Failed as error:
                failures.append((piece, str(error)))
        return n_bytes, failures

    def _fetch_once(self, piece: Piece) -> tuple[int, list[Piece]]:
        """An answer that is cut between two records looks whole, so what it lacks is asked for again."""
        sensor, (start, end) = piece.sensor, piece.interval
        query = {**sensor.query(piece.components), **during(piece.interval)}
        try:
            answer = self.centre.ask("dataselect", query, _Check(piece))
        except Forbidden:
            if sensor not in self.restricted:
                raise
            answer = None
        data, traces = answer or (b"", [])
        held = {
            x: intersection([piece.interval], _held(traces, sensor.instrument + x, piece.interval))
            for x in piece.components
        }
        file = None
        if any(held.values()):
            name = f"{sensor}_{stamp(start)}_{xxhash.xxh32_hexdigest(data)}.mseed"
            file = f"{self.place}/{sensor}/{name}"
            self.folder.write(file, data)
        entries, rest, named = [], [], bool(self.centre.provider.credentials)
        for component, intervals in held.items():
            subject = self.subject(sensor, component)
            reached = intervals[-1][1] if intervals else start if file else end
            gaps = difference([(start, reached)], intervals)
            entries += [Entry(subject, *x, file, len(data), named) for x in intervals]
            entries += [Entry(subject, *x, with_credentials=named) for x in gaps]
            if reached < end:
                rest.append((sensor, component, (reached, end)))
        self.folder.note(entries)
        return len(data) if file else 0, pieces_of(rest)


class _Check:
    """Reads an answer as `ingest` will. One that is damaged, or all beside the interval, is believed
    when it comes twice alike: the archive is so. `ingest` then names the damaged records."""

    def __init__(self, piece: Piece) -> None:
        self._piece = piece
        self._seen: set[int] = set()

    def __call__(self, data: bytes) -> tuple[bytes, list[Trace]]:
        if not miniseed.recognises(data):
            raise InputError("it is not miniSEED")
        content = miniseed.read(data)
        sensor, (start, end) = self._piece.sensor, self._piece.interval
        ours = [
            x
            for x in content.traces
            if (x.station_id, x.sensor) == (sensor.station_id, sensor.name)
            and x.channel[-1:] in self._piece.components
        ]
        times = [_first_and_last(x) for x in ours]
        if not any(first < end + _NEAR and last > start - _NEAR for first, last in times):
            raise InputError("it holds other channels or times than were asked for")
        doubts = [f"{x.name}: {x.reason}" for x in content.remarks if x.fate == "rejected"]
        if not any(first <= end and last >= start for first, last in times):
            doubts.append("it has no sample of the time that was asked for")
        if doubts and (digest := xxhash.xxh3_64_intdigest(data)) not in self._seen:
            self._seen.add(digest)
            raise InputError(doubts[0])
        return data, ours


def _first_and_last(trace: Trace) -> Interval:
    first = microseconds(trace.start_time)
    return first, first + round((len(trace.data) - 1) * SECOND / trace.sampling_rate_hz)


def _held(traces: Sequence[Trace], channel: str, asked: Interval) -> Iterator[Interval]:
    """From before a trace's first sample to just after its last, or to the end if no more would fit."""
    for trace in traces:
        (first, last), step = _first_and_last(trace), SECOND / trace.sampling_rate_hz
        if trace.channel == channel and last >= asked[0] and first <= asked[1]:
            whole = last + 1.01 * step >= asked[1]
            yield first - round(1.5 * step), asked[1] if whole else last + round(step / 2)
