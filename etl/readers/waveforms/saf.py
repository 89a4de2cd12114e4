"""The SESAME ASCII format for ambient noise."""

import re
from datetime import UTC

import numpy as np

from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import Header, check_length, real, samples, spaced_time
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_CHANNELS = {"V": "Z", "Z": "Z", "U": "Z", "N": "N", "E": "E"}
_NOT_MOTION = re.compile(r"(?i)|counts?|digits?|(micro|milli|[muµμn])?v(olts?)?")


def recognises(head: bytes) -> bool:
    return decode(head[:120]).lstrip().upper().startswith("SESAME ASCII")


def read(data: bytes) -> list[Trace]:
    text = decode(data)
    if not (end := re.search(r"^\s*####.*$", text, re.MULTILINE)):
        raise InputError("the line of #### that ends the header is missing")
    header, columns = (
        Header.of_lines(text[: end.start()].splitlines(), "="),
        samples(text[end.end() :], 3),
    )
    if header.text("NDAT"):
        check_length(columns.shape[1], header.value("NDAT", int))
    if np.abs(columns).max() < 2**31 and (columns == columns.round()).all():
        columns = columns.astype(np.int32)
    names = [
        header.value(key, lambda text: _CHANNELS[text[0].upper()]) if header.text(key) else usual
        for key, usual in (("CH0_ID", "Z"), ("CH1_ID", "N"), ("CH2_ID", "E"))
    ]
    if len(set(names)) < 3:
        raise InputError(f"the channels are {', '.join(names)}, not one each of V, N and E")
    stated, turn = header.text("UNITS"), header.optional("NORTH_ROT") or 0
    unit, scale = (None, None) if _NOT_MOTION.fullmatch(stated) else parse_unit(stated)
    start = header.value("START_TIME", lambda text: spaced_time(text, UTC))
    rate = header.value("SAMP_FREQ", real)
    return [
        Trace(
            header.text("STA_CODE") or None,
            "surface",
            name,
            start,
            rate,
            column,
            scale=scale,
            unit=unit,
            azimuth_deg={"N": turn % 360, "E": (turn + 90) % 360}.get(name),
        )
        for name, column in zip(names, columns, strict=True)
    ]
