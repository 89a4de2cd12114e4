"""Catalogues, lists of channels and responses: asked for once, and kept as the centre sent them."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import urlencode

import xxhash

from sitelake.etl.download import catalogues
from sitelake.etl.download.centre import Centre, Query, TooLarge, during
from sitelake.etl.download.folder import Entry, Folder
from sitelake.etl.download.intervals import Interval, difference, halves, intersection, stamp
from sitelake.etl.download.sensors import Epoch, Sensor, epochs_of
from sitelake.etl.readers.content import Content
from sitelake.etl.readers.metadata.events import read_obspy_events
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError

_Answer = tuple[Interval, bytes | None, Any]
"""The document as it was sent, and what it says."""

RESPONSES = "responses"
_LEAST_SPAN = 600 * SECOND
_WHEN_MADE = re.compile(rb"<(Created|creationTime)>[^<]*|<eventParameters [^>]*")


@dataclass(frozen=True)
class _Kind:
    place: str
    service: str
    read: Callable[[bytes], Any]

    def subject(self, centre: Centre, query: Query) -> str:
        question = f"{centre.provider.address}?{urlencode(query)}"
        return f"{self.place}/{xxhash.xxh32_hexdigest(question.encode())}"

    def answers(self, centre: Centre, query: Query, interval: Interval) -> Iterator[_Answer]:
        """A catalogue that is refused as too large, or may have been cut short, comes in halves."""
        divisible = self.service == "event" and interval[1] - interval[0] >= 2 * _LEAST_SPAN
        try:
            data, content = centre.ask(
                self.service, {**query, **during(interval)}, lambda x: (x, self.read(x))
            ) or (None, None)
        except TooLarge:
            if not divisible:
                raise
        else:
            if not (divisible and data and catalogues.may_be_capped(data)):
                yield interval, data, content
                return
        for half in halves(interval):
            yield from self.answers(centre, query, half)


@dataclass(frozen=True)
class Documents:
    folder: Folder
    refresh: bool

    def catalogues(self, centre: Centre, query: Query, span: Interval) -> list[Content]:
        return self._covering(_CATALOGUES, centre, query, span)

    def epochs(self, centre: Centre, query: Query, span: Interval) -> list[Epoch]:
        """The lists are hidden from `ingest`, which is to take each channel from its response."""
        query = {**query, "level": "channel"}
        lists = self._covering(_LISTS, centre, query, span)
        return list(dict.fromkeys(x for epochs in lists for x in epochs))

    def known_response(self, sensor: Sensor, until: int) -> Entry | None:
        entries = [] if self.refresh else self.folder.entries(f"{RESPONSES}/{sensor}")
        return next((x for x in entries[::-1] if x.settled and x.end >= until), None)

    def fetch_response(self, centre: Centre, sensor: Sensor, until: int) -> Entry:
        """All its epochs, in one file: in two, an epoch that has since ended would overlap the next."""
        subject, query = f"{RESPONSES}/{sensor}", {**sensor.query("?"), "level": "response"}

        def read(data: bytes) -> bytes:
            if sensor not in {x.sensor for x in _epochs(data)}:
                raise InputError(f"it does not describe {sensor}")
            return data

        data = centre.ask("station", query, read)
        entry = self._keep(subject, (0, until), f"{subject}.xml", data)
        self.folder.note([entry])
        return entry

    def _covering(self, kind: _Kind, centre: Centre, query: Query, span: Interval) -> list[Any]:
        held = self._within(kind.subject(centre, query), span)
        standing = {x.interval: x for x in held if x.settled}
        if not self.refresh and not difference([span], standing):
            return [kind.read(self.folder.read(x.file)) for x in standing.values() if x.file]
        answers = list(kind.answers(centre, query, span))
        found = [content for _, data, content in answers if data]
        if kind is _CATALOGUES and not self.folder.read_only:
            # Before the new ones are kept, so that after a kill the next run does this again.
            for other in self._contradicted(centre, query, span, found, held):
                self._replace(kind, centre, *other, list(kind.answers(centre, *other)))
        self._replace(kind, centre, query, span, answers)
        return found

    def _within(self, subject: str, span: Interval) -> list[Entry]:
        return [x for x in self.folder.entries(subject) if span[0] <= x.start and x.end <= span[1]]

    def _contradicted(
        self, centre: Centre, query: Query, span: Interval, new: list[Content], held: list[Entry]
    ) -> Iterator[tuple[Query, Interval]]:
        """`ingest` reads the centre's earlier catalogues too, and would take an event that has since
        been replaced for a second earthquake."""
        for subject in self.folder.subjects(_CATALOGUES.place):
            for file, x in {x.file: x for x in self.folder.entries(subject)}.items():
                if not (file and x.query and self.folder.has(x)) or x in held:
                    continue
                shared = intersection([span], [x.interval])
                if shared and subject == _CATALOGUES.subject(centre, x.query):
                    earlier = [_catalogue(self.folder.read(file))]
                    if catalogues.differ(new, earlier, (query, x.query), shared[0]):
                        yield x.query, x.interval

    def _replace(
        self, kind: _Kind, centre: Centre, query: Query, span: Interval, answers: list[_Answer]
    ) -> None:
        """New documents replace those that the same query got within the span."""
        subject = kind.subject(centre, query)
        earlier = {x.file for x in self._within(subject, span)}
        entries = [
            self._keep(subject, x, f"{subject}_{stamp(x[0])}_{stamp(x[1])}.xml", data)
            for x, data, _ in answers
        ]
        for file in earlier - {x.file for x in entries}:
            if file:
                self.folder.delete(file)
        self.folder.note(replace(x, query=dict(query)) for x in entries)

    def _keep(self, subject: str, interval: Interval, file: str, data: bytes | None) -> Entry:
        """A file that differs only in when it was made is left alone, so that no result goes stale."""
        if data is None:
            return Entry(subject, *interval)
        path = self.folder.path / file
        earlier = path.read_bytes() if path.exists() else b""
        if _WHEN_MADE.sub(b"", earlier) == _WHEN_MADE.sub(b"", data):
            return Entry(subject, *interval, file, len(earlier))
        self.folder.write(file, data)
        return Entry(subject, *interval, file, len(data))


def _catalogue(data: bytes) -> Content:
    return read_obspy_events(data, "QUAKEML")


def _epochs(data: bytes) -> list[Epoch]:
    import obspy

    with obspy_errors("STATIONXML"):
        return list(epochs_of(obspy.read_inventory(io.BytesIO(data), "STATIONXML")))


_CATALOGUES = _Kind("earthquakes/catalogues", "event", _catalogue)
_LISTS = _Kind(".lists", "station", _epochs)
