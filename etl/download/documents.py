"""Catalogues, lists of channels and responses: asked for once, and kept as the centre sent them."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import xxhash

from sitelake.etl.download.centre import Centre, Query, TooLarge, during
from sitelake.etl.download.folder import Entry, Folder
from sitelake.etl.download.intervals import Interval, difference, halves, stamp
from sitelake.etl.download.sensors import Epoch, Sensor, epochs_of
from sitelake.etl.readers.content import Content
from sitelake.etl.readers.metadata.events import read_obspy_events
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError

CATALOGUES, LISTS, RESPONSES = "earthquakes/catalogues", ".lists", "responses"
_LEAST_SPAN = 600 * SECOND
_WHEN_MADE = re.compile(rb"<(Created|creationTime)>[^<]*|<eventParameters [^>]*")


@dataclass(frozen=True)
class Documents:
    folder: Folder
    refresh: bool

    def catalogues(self, centre: Centre, query: Query, span: Interval) -> list[Content]:
        return self._covering(CATALOGUES, centre, "event", query, span, _catalogue)

    def epochs(self, centre: Centre, query: Query, span: Interval) -> list[Epoch]:
        """The lists are hidden from `ingest`, which is to take each channel from its response."""
        query = {**query, "level": "channel"}
        lists = self._covering(LISTS, centre, "station", query, span, _epochs)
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

    def _covering(
        self,
        place: str,
        centre: Centre,
        service: str,
        query: Query,
        span: Interval,
        read: Callable[[bytes], Any],
    ) -> list[Any]:
        """The documents of a span. New ones replace those that the same query got within it."""
        question = f"{centre.provider.address}?{urlencode(query)}"
        subject = f"{place}/{xxhash.xxh32_hexdigest(question.encode())}"
        held = [x for x in self.folder.entries(subject) if span[0] <= x.start and x.end <= span[1]]
        standing = {x.interval: x for x in held if x.settled}
        if not self.refresh and not difference([span], standing):
            return [
                read((self.folder.path / x.file).read_bytes()) for x in standing.values() if x.file
            ]

        def parts(interval: Interval) -> Iterator[tuple[Interval, bytes | None, Any]]:
            try:
                answer = centre.ask(service, {**query, **during(interval)}, lambda x: (x, read(x)))
            except TooLarge:
                if interval[1] - interval[0] < 2 * _LEAST_SPAN:
                    raise
                for half in halves(interval):
                    yield from parts(half)
            else:
                data, content = answer or (None, None)
                yield interval, data, content

        answers = list(parts(span))
        entries = [
            self._keep(subject, x, f"{subject}_{stamp(x[0])}_{stamp(x[1])}.xml", data)
            for x, data, _ in answers
        ]
        for file in {x.file for x in held} - {x.file for x in entries}:
            if file:
                self.folder.delete(file)
        self.folder.note(entries)
        return [content for _, data, content in answers if data]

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
