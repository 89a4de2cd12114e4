"""ObsPy's streams as content, and the formats for which that is all there is to do."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import Any

import numpy as np

from sitelake.etl.metadata.channels import is_ground_motion
from sitelake.etl.readers.content import Content, PassedOver, Remark
from sitelake.etl.readers.waveforms.headers import check_length
from sitelake.etl.readers.waveforms.obspy_formats import as_file, obspy_errors
from sitelake.etl.readers.waveforms.trace import Trace, sensor_name, station_name
from sitelake.lake.errors import InputError

_KIK_CHANNEL = re.compile("(NS|EW|UD)([12]?)")
_TEXT = "it holds text, such as a log"


def read(data: bytes, format_name: str) -> Content:
    import obspy

    with obspy_errors(format_name) as remarks, as_file(data) as path:
        stream = obspy.read(path, format_name, check_compression=False)
    return content_of(stream, format_name, remarks)


def content_of(
    stream: Sequence[Any], format_name: str, remarks: Iterable[Remark], **fields: Any
) -> Content:
    """Each of ObsPy's traces becomes one of ours, with these further fields, or a remark."""
    traces, left = [], []
    for theirs, channel in zip(stream, _channels(stream), strict=True):
        name = theirs.id.rpartition(".")[0] + "." + channel
        if not len(theirs.data):
            left.append(Remark("unused", "trace", name, "it has no samples"))
        elif theirs.data.dtype.kind not in "iuf":
            left.append(Remark("unused", "trace", name, _TEXT))
        else:
            try:
                traces.append(_trace(theirs, channel, fields))
            except (InputError, ValueError, OverflowError) as error:
                # A state-of-health channel may well have no rate.
                left.append(
                    Remark(
                        "rejected" if is_ground_motion(channel) else "unused",
                        "trace",
                        name,
                        str(error),
                    )
                )
    left = list(dict.fromkeys([*left, *remarks]))
    if traces:
        return Content(format_name, "waveforms", traces, remarks=left)
    if rejected := [x for x in left if x.fate == "rejected"]:
        raise InputError(f"{rejected[0].name}: {rejected[0].reason}")
    if any(x.reason == _TEXT for x in left):
        raise PassedOver("a recorder's log")
    raise InputError(f"this {format_name} file holds no samples")


def _channels(stream: Sequence[Any]) -> list[str]:
    """Where several traces have no name, those that start together are numbered from 1."""
    seen: Counter[tuple[str, int]] = Counter()
    channels = []
    for trace in stream:
        channel = trace.stats.channel
        if not channel and len(stream) > 1:
            key = trace.id, round(trace.stats.starttime.timestamp * trace.stats.sampling_rate)
            seen[key] += 1
            channel = str(seen[key])
        channels.append(channel)
    return channels


def _trace(trace: Any, channel: str, fields: dict[str, Any]) -> Trace:
    stats = trace.stats
    check_length(len(trace.data), stats.npts)
    sensor = sensor_name(stats.location, stats.channel)
    if kik := _KIK_CHANNEL.fullmatch(channel):  # NIED records that were converted with ObsPy
        sensor, channel = "borehole" if kik[2] == "1" else "surface", kik[1]
    return Trace(
        station_name(stats.network, stats.station),
        sensor,
        channel,
        stats.starttime.datetime.replace(tzinfo=UTC),
        float(stats.sampling_rate),
        np.asarray(trace.data),
        **fields,
    )
