"""The ASCII format of the Engineering Strong-Motion database and ITACA, and AFAD's TADAS after it."""

import re
from datetime import UTC, datetime

import numpy as np

from sitelake.etl.readers.content import Content
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import (
    Header,
    check_ending,
    check_length,
    last_digit,
    real,
    samples,
)
from sitelake.etl.readers.waveforms.trace import Trace, sensor_name, station_name
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(r"(?i)EVENT_NAME[ \t]*:|AAD_\w+_TADAS_FILE")

_PEAKS = ("PGA_CM/S^2", "PGV_CM/S", "PGD_CM")
_START = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"
_FILTERING_CHANGES_PEAK = 1.0
"""AFAD's filtered files state the peak from before the filter. Within twice, it shows the unit."""


def read(data: bytes) -> Content:
    text = decode(data)
    if not (end := re.search(r"(?im)^[ \t]*(?:USER5\s*:.*$|(?=[-+]?\.?\d[-+.\de \t]*$))", text)):
        raise InputError("the header's end and the samples are missing; download it again")
    header = Header.of_lines(text[: end.start()].split("\n"), ":")
    if "SPECTR" in header.text("DATA_TYPE").upper():
        raise InputError("it holds a response spectrum, not a recording")
    filtered = text.lstrip()[:4].upper() == "AAD_"
    afad = filtered or "/" in header.text(_START)
    [values] = samples(text[end.end() :])
    check_length(len(values), header.value("NDATA", int))
    check_ending(text)
    peak = float(np.abs(values).max())
    for stated in map(abs, filter(None, map(header.optional, _PEAKS))):
        slack = _FILTERING_CHANGES_PEAK * min(peak, stated) if filtered else 1e-3 * peak
        if abs(stated - peak) > slack + max(2e-6, last_digit(str(stated)) * afad):
            raise InputError(f"the samples peak at {peak:g}, but the header says {stated:g}")
    unit, scale = header.value("UNITS", parse_unit)
    channel, origin = header.value("STREAM", str), None
    if clock := header.text("EVENT_TIME_HHMMSS"):
        origin = header.value("EVENT_DATE_YYYYMMDD", lambda date: _time(f"{date}_{clock}"))
    magnitude = header.optional("MAGNITUDE_W")
    low, high = (
        header.optional(f"AAD_{x}") or header.optional(x)
        for x in ("LOW_CUT_FREQUENCY_HZ", "HIGH_CUT_FREQUENCY_HZ")
    )
    trace = Trace(
        station_name(header.text("NETWORK"), header.text("STATION_CODE")),
        # AFAD's LOCATION is the earthquake's place name.
        sensor_name("" if afad else header.text("LOCATION"), channel),
        channel,
        header.value(_START, _time),
        header.value("SAMPLING_INTERVAL_S", lambda text: 1 / real(text)),
        values,
        scale=scale,
        unit=unit,
        band_high_hz=high,
        band_low_hz=low,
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
    return Content("AFAD TADAS" if afad else "ESM", "waveforms", [trace])


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("_", "T").replace("/", "-")).replace(tzinfo=UTC)
