"""The text formats of strong-motion agencies. Each is known by its opening lines."""

from collections.abc import Callable

from sitelake.etl.readers.content import Content
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.agencies import (
    asa,
    bhrc,
    cosmos,
    csmip,
    cwb,
    esm,
    geonet,
    nsmn,
    smc,
)

_OPENING_BYTES = 8192
"""Enough for ASA's banner, in UTF-16 too."""
_FORMATS = (esm, cosmos, geonet, csmip, smc, cwb, asa, bhrc, nsmn)


def reader_of(head: bytes) -> Callable[[bytes], Content] | None:
    opening = decode(head[:_OPENING_BYTES]).lstrip()
    return next((x.read for x in _FORMATS if x.SIGNATURE.match(opening)), None)
