"""The older text of Türkiye's AFAD, also called NSMN: three columns in gal."""

import re
from datetime import datetime

from sitelake.etl.readers.content import Content, Row
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.agencies.wording import (
    NUMBER,
    number_in,
    place_in,
    time_in,
)
from sitelake.etl.readers.waveforms.headers import (
    Header,
    check_ending,
    check_length,
    check_peak,
    real,
    samples,
)
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import ACCELERATION
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(
    r"(?i)STRONG GROUND MOTION RECORDS OF T.{1,2}RK.*\n(?:.*\n){0,3}?EARTHQUAKE DATE"
)

_TITLES = re.compile(r"(?m)^[ \t]*" + r"[ \t]+".join(["(N-S|E-W|U-D)"] * 3) + r"[ \t]*$")


def read(data: bytes) -> Content:
    text = decode(data)
    if not (titles := _TITLES.search(text)) or len(set(titles.groups())) < 3:
        raise InputError("the line N-S E-W U-D is missing; download it again")
    header = Header.of_lines(text[: titles.start()].split("\n"), ":")
    columns = samples(re.sub(r"(?<=\d)-", " -", text[titles.end() :]), 3)
    check_length(columns.shape[1], header.value("NUMBER OF DATA", int))
    check_ending(text)
    peaks = dict(re.findall(rf"\((.-.)\) *({NUMBER})", header.text("RAW PGA VALUES (GAL)")))
    common: Row = {
        "station_id": header.text("STATION ID") or None,
        "start_time": header.value("RECORD TIME", _day_first),
        "sampling_rate_hz": header.value("SAMPLING INTERVAL (SEC)", lambda x: 1 / real(x)),
        "elevation_m": number_in(header.text("STATION ALTITUDE (M)")),
        "event_origin_time": time_in(header.text("EARTHQUAKE DATE")),
        "event_depth_km": number_in(header.text("EARTHQUAKE DEPTH (KM)")),
        "event_magnitude": number_in(header.text("EARTHQUAKE MAGNITUDE")),
        **place_in(header.text("STATION COORDINATES")),
        **place_in(header.text("EPICENTER COORDINATES"), "event_"),
    }
    traces = []
    for name, column in zip(titles.groups(), columns, strict=True):
        check_peak(column, peaks.get(name))
        traces.append(
            Trace(
                sensor="surface", channel=name, data=column, scale=0.01, unit=ACCELERATION, **common
            )
        )
    return Content("AFAD NSMN", "waveforms", traces)


def _day_first(text: str) -> datetime:
    if not (time := time_in(re.sub(r"^(\d\d?)[/.](\d\d?)[/.](\d{4})", r"\3/\2/\1", text))):
        raise ValueError(text)
    return time
