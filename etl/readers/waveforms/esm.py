"""The ASCII format of the Engineering Strong-Motion database and ITACA."""

import re
from datetime import UTC, datetime

import numpy as np

from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import Header, check_length, real, samples
from sitelake.etl.readers.waveforms.trace import Trace, sensor_name, station_name
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_PEAKS = ("PGA_CM/S^2", "PGV_CM/S", "PGD_CM")


def recognises(head: bytes) -> bool:
    return decode(head[:80]).lstrip().upper().startswith("EVENT_NAME")


def read(data: bytes) -> list[Trace]:
    text = decode(data)
    if not (end := re.search(r"^\s*USER5\s*:.*$", text, re.MULTILINE | re.IGNORECASE)):
        raise InputError("the header's last line, USER5, is missing; download it again")
    header = Header.of_lines(text[: end.start()].splitlines(), ":")
    if "SPECTR" in header.text("DATA_TYPE").upper():
        raise InputError("it holds a response spectrum, not a recording")
    [values] = samples(text[end.end() :])
    check_length(len(values), header.value("NDATA", int))
    peak = float(np.abs(values).max())
    for stated in filter(None, map(header.optional, _PEAKS)):
        if abs(abs(stated) - peak) > 2e-6 + 1e-3 * peak:
            raise InputError(f"the samples peak at {peak:g}, but the header says {abs(stated):g}")
    unit, scale = header.value("UNITS", parse_unit)
    channel, origin = header.value("STREAM", str), None
    if clock := header.text("EVENT_TIME_HHMMSS"):
        origin = header.value("EVENT_DATE_YYYYMMDD", lambda date: _time(f"{date}_{clock}"))
    magnitude = header.optional("MAGNITUDE_W")
    return [
        Trace(
            station_name(header.text("NETWORK"), header.text("STATION_CODE")),
            sensor_name(header.text("LOCATION"), channel),
            channel,
            header.value("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", _time),
            header.value("SAMPLING_INTERVAL_S", lambda text: 1 / real(text)),
            values,
            scale=scale,
            unit=unit,
            band_high_hz=header.optional("HIGH_CUT_FREQUENCY_HZ"),
            band_low_hz=header.optional("LOW_CUT_FREQUENCY_HZ"),
            event_name=header.text("EVENT_ID") or None,
            event_origin_time=origin,
            event_latitude=header.optional("EVENT_LATITUDE_DEGREE"),
            event_longitude=header.optional("EVENT_LONGITUDE_DEGREE"),
            event_depth_km=header.optional("EVENT_DEPTH_KM"),
            event_magnitude=header.optional("MAGNITUDE_L") if magnitude is None else magnitude,
            latitude=header.optional("STATION_LATITUDE_DEGREE"),
            longitude=header.optional("STATION_LONGITUDE_DEGREE"),
            elevation_m=header.optional("STATION_ELEVATION_M"),
            depth_m=header.optional("SENSOR_DEPTH_M"),
        )
    ]


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("_", "T")).replace(tzinfo=UTC)
