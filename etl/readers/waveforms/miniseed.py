"""miniSEED. ObsPy decodes what pymseed leaves; a file with unsound records is first taken apart."""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any

from sitelake.etl.readers.content import Content, Remark
from sitelake.etl.readers.waveforms.libmseed import unbroken_traces
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors, plugin
from sitelake.etl.readers.waveforms.streams import content_of
from sitelake.lake.errors import InputError

Span = tuple[int, int]
Fault = tuple[int, int, str]

LEAST_RECORD_BYTES = 128
_FIXED_HEADER_BYTES = 48
_SAMPLE_BYTES = {"INT16": 2, "INT32": 4, "FLOAT32": 4, "FLOAT64": 8}
_GARBLED = "the record's header is garbled"
_OPENING = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_HEADER = re.compile(  # The codes, then a year near ours in either byte order, a day, and a time.
    _OPENING.pattern
    + rb".{12}(?:[\x07\x08].[\0\x01].|.[\x07\x08].[\0\x01])[\0-\x17][\0-\x3b][\0-\x3c]",
    re.DOTALL,
)
_BLANK = re.compile(rb"[\0 \xff\r\n\x1a]*+\Z|[\d \0]{6}(?: {42}| +\Z)")  # or a noise record


def recognises(head: bytes) -> bool:
    """Past the first byte, another format's samples could pass for a header with no blockette."""
    if _OPENING.match(head):
        return True
    return (start := first_record(head)) is not None and bool(_stated_length(head, start))


def first_record(data: bytes) -> int | None:
    """Where records begin, after a volume's control headers or after blank or garbled blocks."""
    offsets = range(0, len(data), LEAST_RECORD_BYTES)
    return next((offset for offset in offsets if _HEADER.match(data, offset)), None)


def read(data: bytes, start: int = 0) -> Content:
    """The records from byte `start` on."""
    records = data[start:]
    if (count := _count_of_like_records(records)) and (traces := unbroken_traces(records, count)):
        return content_of(traces, "MSEED", ())
    try:
        stream, remarks = _decode(records)
        lengths = {trace.stats.mseed.record_length for trace in stream}
        if len(lengths) == 1 and lengths.pop() * _count(stream) == len(records):
            return content_of(stream, "MSEED", remarks)
    except _Unsound:
        pass
    return _salvage(data, start)


class _Unsound(InputError):
    """ObsPy could not decode every record."""


def _decode(data: bytes) -> tuple[Any, list[Remark]]:
    try:
        with obspy_errors("MSEED") as remarks:
            stream = plugin("waveform", "MSEED", "readFormat")(io.BytesIO(data))
    except InputError as error:
        raise _Unsound(str(error)) from error
    if lost := [x.reason for x in remarks if x.fate == "rejected"]:
        integrity = "integrity" in lost[0]
        raise _Unsound("the samples fail their integrity check" if integrity else lost[0])
    if sum(map(_least_bytes, stream)) > len(data):  # libmseed reads on past the record's end.
        raise _Unsound("the header counts more samples than the record holds")
    return stream, remarks


def _count(stream: Any) -> int:
    return sum(trace.stats.mseed.number_of_records for trace in stream)


def _least_bytes(trace: Any) -> int:
    mseed = trace.stats.mseed
    samples = len(trace.data) * _SAMPLE_BYTES.get(mseed.encoding, 0)
    return int(samples + mseed.number_of_records * _FIXED_HEADER_BYTES)


def _salvage(data: bytes, start: int) -> Content:
    records, faults = _split(data, start)
    # Among records that state their length, one that does not would lead libmseed into the next.
    if stated := [span for span in records if _stated_length(data, span[0])]:
        faults += [(*span, _GARBLED) for span in set(records) - set(stated)]
        records = stated
    unsound = list(_unsound(data, records))
    lost = {first for first, _, _ in unsound}
    remarks = _remarks(sorted(faults + unsound))
    if not (sound := [span for span in records if span[0] not in lost]):
        cause = f" ({remarks[0].reason})" if remarks else ""
        raise InputError(f"damaged MSEED: it holds no sound record{cause}; download it again")
    stream, doubts = _decode(_joined(data, sound))
    return content_of(stream, "MSEED", remarks + doubts)


def _split(data: bytes, offset: int) -> tuple[list[Span], list[Fault]]:
    """The whole records, and what lies between them and is not blank."""
    records: list[Span] = []
    faults: list[Fault] = []
    length = LEAST_RECORD_BYTES
    while offset < len(data):
        if not _HEADER.match(data, offset):
            end = _next_header(data, offset)
            if end == len(data) and end - offset < _FIXED_HEADER_BYTES and _opens(data[offset:]):
                raise _cut(data, offset, length)
            blocks = ((first, min(first + length, end)) for first in range(offset, end, length))
            faults += [(*x, "not a record") for x in blocks if not _BLANK.match(data, *x)]
        else:
            usual, length = length, _stated_length(data, offset) or _implied_length(data, offset)
            end = offset + length
            # Samples can look like a header, so none is sought in a record that is as expected.
            expected = length == usual and (end == len(data) or _HEADER.match(data, end))
            if expected or (after := _next_header(data, offset + 1)) >= end:
                records.append((offset, end))
            elif after == len(data):
                raise _cut(data, offset, length)
            else:
                faults.append((offset, after, f"a {length}-byte record is cut short"))
                end, length = after, usual
        offset = end
    return records, faults


def _next_header(data: bytes, offset: int) -> int:
    found = _HEADER.search(data, offset)
    return found.start() if found else len(data)


def _opens(tail: bytes) -> bool:
    return tail.rstrip(b" ").isdigit() or bool(_OPENING.match(tail.ljust(8)))


def _stated_length(data: bytes, offset: int) -> int | None:
    place = _length_byte(data, offset)
    return 1 << power if place and 7 <= (power := data[place]) <= 20 else None


def _length_byte(data: bytes, offset: int) -> int | None:
    """Where blockette 1000 gives the record's length."""
    try:
        order = _byte_order(data, offset)
        before, [place] = 0, struct.unpack_from(order + "H", data, offset + 46)
        while place > before:
            kind, following, _ = struct.unpack_from(order + "HH2xB", data, offset + place)
            if kind == 1000:
                return int(offset + place + 6)
            before, place = place, following
    except struct.error:
        pass
    return None


def _byte_order(data: bytes, offset: int) -> str:
    year, day = struct.unpack_from(">HH", data, offset + 20)
    return ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"


def _count_of_like_records(data: bytes) -> int:
    """0, unless all are records with codes in ASCII, of one length, encoding and order of bytes."""
    length, place = _stated_length(data, 0), _length_byte(data, 0)
    if not length or not place or len(data) % length or data[6::length].strip(b"DRQM"):
        return 0
    alike = all(len(set(data[i::length])) == 1 for i in range(place - 2, place + 1))
    legible = all(data[i::length].isascii() for i in range(8, 20))
    one_order = data[place - 1] == (_byte_order(data, 0) == ">")
    return len(data) // length if alike and legible and one_order else 0


def _implied_length(data: bytes, offset: int) -> int:
    """The longest record that fits before the next."""
    room = _next_header(data, offset + 1) - offset
    return max(LEAST_RECORD_BYTES, 1 << room.bit_length() - 1)


def _cut(data: bytes, offset: int, length: int) -> InputError:
    return InputError(
        f"the file ends after {len(data):,} bytes, {len(data) - offset:,} bytes into a "
        f"{length}-byte record; download it again"
    )


def _unsound(data: bytes, records: Sequence[Span]) -> Iterator[Fault]:
    """ObsPy does not say which record it stumbled on, so the records are halved until it shows."""
    if not records:
        return
    try:
        if _count(_decode(_joined(data, records))[0]) != len(records):
            raise _Unsound(_GARBLED)
    except _Unsound as error:
        if half := len(records) // 2:
            yield from _unsound(data, records[:half])
            yield from _unsound(data, records[half:])
        else:
            yield *records[0], f"{_codes(data, records[0][0])}: {error}"


def _codes(data: bytes, offset: int) -> str:
    station, location, channel, network = struct.unpack_from("5s2s3s2s", data, offset + 8)
    codes = b".".join(x.strip(b" \0") for x in (network, station, location, channel))
    return codes.decode("ascii", "replace")


def _joined(data: bytes, records: Sequence[Span]) -> bytes:
    view = memoryview(data)
    return b"".join(view[first:end] for first, end in records)


def _remarks(faults: Sequence[Fault]) -> list[Remark]:
    """One for each run of bytes with one fault."""
    runs: list[Fault] = []
    for first, end, reason in faults:
        continues = runs and runs[-1][1:] == (first, reason)
        runs.append((runs.pop()[0] if continues else first, end, reason))
    return [Remark("rejected", "part", f"bytes {a:,} to {b - 1:,}", why) for a, b, why in runs]
