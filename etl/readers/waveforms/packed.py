"""The file in which a lake keeps a Stream: a signature, a line of JSON, then the samples as they were."""

import json
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Content, Remark
from sitelake.etl.readers.metadata.inventories import read_inventory
from sitelake.etl.readers.waveforms.trace import Trace

_SIGNATURE = b"sitelake stream 1\n"
_POSITION = ("latitude", "longitude", "elevation_m", "depth_m")


def recognises(head: bytes) -> bool:
    return head.startswith(_SIGNATURE)


def pack(content: Content, responses: bytes = b"") -> bytes:
    """`responses` is StationXML, whose positions mean nothing."""
    header = {
        "format": content.format,
        "traces": [_described(x) for x in content.traces],
        "remarks": [vars(x) for x in content.remarks],
        "responses": responses.decode(),
    }
    line = json.dumps(header, default=datetime.isoformat, sort_keys=True).encode()
    return b"".join([_SIGNATURE, line, b"\n", *(x.data.tobytes() for x in content.traces)])


def read(data: bytes) -> Content:
    offset = data.index(b"\n", len(_SIGNATURE)) + 1
    header, traces = json.loads(data[len(_SIGNATURE) : offset]), []
    for fields in header["traces"]:
        dtype, count = fields["data"]
        samples = np.frombuffer(data, dtype, count, offset)
        offset += samples.nbytes
        times = {k: datetime.fromisoformat(x) for k, x in fields.items() if k.endswith("_time")}
        traces.append(Trace(**fields | times | {"data": samples.copy()}))
    remarks = [Remark(**x) for x in header["remarks"]]
    content = Content(header["format"], "waveforms", traces, remarks=remarks)
    if not header["responses"]:
        return content
    attached = read_inventory(header["responses"].encode(), "STATIONXML")
    rows = [row | dict.fromkeys(_POSITION) for row in attached.tables["responses"]]
    return replace(content, tables={"responses": rows}, remarks=[*remarks, *attached.remarks])


def _described(trace: Trace) -> dict[str, Any]:
    known = {name: x for name, x in vars(trace).items() if x is not None}
    return known | {"station_id": trace.station_id, "data": [trace.data.dtype.str, len(trace.data)]}
