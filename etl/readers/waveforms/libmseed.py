"""miniSEED through pymseed, which decodes it faster than ObsPy does, and on several threads."""

import re
from typing import Any

import numpy as np

_PLAIN_CODES = re.compile(r"FDSN:[A-Z0-9]*_[A-Z0-9]+_[A-Z0-9]*(?:_[A-Z0-9]){3}")


def unbroken_traces(data: bytes, n_records: int) -> list[Any] | None:
    """ObsPy's traces, if there are so many records, all sound, and no channel has a gap.

    pymseed fails a whole file for one bad record, and joins records in another way than ObsPy.
    """
    from pymseed import MS3TraceList, PymseedError, get_error_messages

    by_place, n_read = {}, 0
    try:
        with MS3TraceList.from_buffer(data, record_list=True, split_version=True) as channels:
            for channel in channels:
                if len(channel) != 1 or not _PLAIN_CODES.fullmatch(channel.sourceid):
                    return None
                if get_error_messages():  # Each call forgets those of the one before.
                    return None
                run = channel[0]
                if not (records := run.recordlist) or not run.samplecnt:
                    return None
                elapsed = (run.endtime - run.starttime) / 1e9 * run.samprate
                if not abs(elapsed - (run.samplecnt - 1)) < 0.5:  # a drift, or a leap second
                    return None
                n_read, place = n_read + len(records), data.find(records[0].record.record)
                samples = run.create_numpy_array_from_recordlist()
                by_place[place] = as_trace(channel.sourceid, run.samprate, run.starttime, samples)
    except (PymseedError, ValueError):
        return None
    sound = n_read == n_records and not get_error_messages()
    return [by_place[x] for x in sorted(by_place)] if sound else None


def as_trace(identifier: str, rate_hz: float, start_ns: int, samples: np.ndarray) -> Any:
    import obspy

    timing = {"sampling_rate": rate_hz, "starttime": obspy.UTCDateTime(ns=start_ns)}
    return obspy.Trace(samples, _codes(identifier) | timing)


def _codes(identifier: str) -> dict[str, Any]:
    """`FDSN:NP_2825__H_N_E` is NP.2825..HNE. Any other identifier is taken for a station's."""
    parts = identifier.removeprefix("FDSN:").split("_")
    if len(parts) != 6:
        return {"station": identifier}
    codes = (*parts[:3], "".join(parts[3:]))
    return dict(zip(("network", "station", "location", "channel"), codes, strict=True))
