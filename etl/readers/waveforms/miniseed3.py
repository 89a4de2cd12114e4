"""miniSEED 3, which libmseed decodes and ObsPy does not. Each record has a checksum."""

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from sitelake.etl.locks import ONE_AT_A_TIME
from sitelake.etl.readers.content import Content, Remark
from sitelake.etl.readers.waveforms.libmseed import as_trace
from sitelake.etl.readers.waveforms.obspy_formats import one_line
from sitelake.etl.readers.waveforms.streams import content_of
from sitelake.lake.errors import InputError

SIGNATURE = b"MS\x03"

_FIXED_HEADER_BYTES = 40
_HEADER = re.compile(SIGNATURE + rb".{6}[\x07\x08].[\0\x01][\0-\x17][\0-\x3b][\0-\x3c]", re.DOTALL)
_MOST_TEAR = 0.5
"""In samples, between records that follow one another."""


def read(data: bytes) -> Content:
    """A damaged record costs only itself, but a file that is cut within one is refused."""
    remarks: list[Remark] = []
    runs: list[tuple[str, float, int, list[np.ndarray]]] = []
    ends: dict[tuple[str, float, str], tuple[int, list[np.ndarray]]] = {}
    for name, rate, start_ns, values in sorted(_records(data, remarks), key=lambda x: x[:3]):
        key, step_ns = (name, rate, values.dtype.str), 1e9 / rate if rate else 0
        end_ns, parts = ends.get(key, (0, []))
        if not parts or abs(start_ns - end_ns) > _MOST_TEAR * step_ns:
            end_ns, parts = start_ns, []
            runs.append((name, rate, start_ns, parts))
        parts.append(values)
        ends[key] = end_ns + round(len(values) * step_ns), parts
    if not runs:
        cause = f" ({remarks[0].reason})" if remarks else ""
        raise InputError(f"damaged MSEED3: it holds no sound record{cause}; download it again")
    stream = [
        as_trace(name, rate, start_ns, np.concatenate(parts))
        for name, rate, start_ns, parts in runs
    ]
    return content_of(stream, "MSEED3", remarks)


def _records(data: bytes, remarks: list[Remark]) -> Iterator[tuple[str, float, int, np.ndarray]]:
    from pymseed import MS3Record, PymseedError

    offset = 0
    while offset < len(data):
        end = offset + _length(data, offset)
        try:
            if end > len(data):
                raise ValueError("the record is cut short")
            with ONE_AT_A_TIME:
                record: Any = MS3Record.parse(data[offset:end], unpack_data=True)
            values = np.array(record.np_datasamples) if record.numsamples else np.zeros(0)
            yield record.sourceid, float(record.samprate), record.starttime, values
        except (PymseedError, ValueError) as error:
            following = _HEADER.search(data, offset + 1)
            if (
                not following
                and end > len(data)
                and SIGNATURE.startswith(data[offset : offset + 3])
            ):
                raise InputError(
                    f"the file ends after {len(data):,} bytes, {len(data) - offset:,} bytes into "
                    "a record; download it again"
                ) from None
            end = following.start() if following else len(data)
            if data[offset:end].strip(b"\0 \r\n"):
                name = f"bytes {offset:,} to {end - 1:,}"
                remarks.append(Remark("rejected", "part", name, one_line(error)))
        offset = end


def _length(data: bytes, offset: int) -> int:
    """The fixed header, the identifier, the JSON and the samples."""
    if offset + _FIXED_HEADER_BYTES > len(data):
        return _FIXED_HEADER_BYTES
    return _FIXED_HEADER_BYTES + int(sum(struct.unpack_from("<BHI", data, offset + 33)))
