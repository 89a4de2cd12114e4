"""K-NET and KiK-net ASCII.

ObsPy reads these too, but ten times more slowly, and it makes neither of the two checks that the
header allows: the number of samples, and the peak.
"""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from sitelake.etl.kernels import compiled_as
from sitelake.etl.readers.tables.values import JST
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.fixed_width import parse_counts
from sitelake.etl.readers.waveforms.headers import Header, real
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import ACCELERATION
from sitelake.lake.errors import InputError

LABELS = (
    "Origin Time",
    "Lat.",
    "Long.",
    "Depth. (km)",
    "Mag.",
    "Station Code",
    "Station Lat.",
    "Station Long.",
    "Station Height(m)",
    "Record Time",
    "Sampling Freq(Hz)",
    "Duration Time(s)",
    "Dir.",
    "Scale Factor",
    "Max. Acc. (gal)",
    "Last Correction",
    "Memo.",
)
_HEADER = re.compile(rb"(?:.*\n){0,%d}" % len(LABELS))
LABEL_WIDTH = 18
PRE_TRIGGER = timedelta(seconds=15)
DIRECTIONS = {
    "N-S": ("surface", "NS"),
    "E-W": ("surface", "EW"),
    "U-D": ("surface", "UD"),
    "1": ("borehole", "NS"),
    "2": ("borehole", "EW"),
    "3": ("borehole", "UD"),
    "4": ("surface", "NS"),
    "5": ("surface", "EW"),
    "6": ("surface", "UD"),
}
ANTI_ALIAS_HZ = 30.0
PEAK_TOLERANCE_GAL = 0.0011  # The header has three decimals.
UNKNOWN_HEIGHT = -9999


def recognises(head: bytes) -> bool:
    start = LABELS[0]
    return head.startswith(start.encode()) or decode(head[:80]).lstrip().startswith(start)


def read(data: bytes) -> list[Trace]:
    header, body = _split(data)
    sensor, channel = header.value("Dir.", DIRECTIONS.__getitem__)
    rate = header.value("Sampling Freq(Hz)", lambda text: real(text.lower().removesuffix("hz")))
    gal_per_count = header.value("Scale Factor", _scale)
    counts = parse_counts(body)
    _check_length(len(counts), header.value("Duration Time(s)", real), rate)
    _check_peak(counts, gal_per_count, header.value("Max. Acc. (gal)", real))
    height = header.optional("Station Height(m)")
    return [
        Trace(
            header.value("Station Code", str),
            sensor,
            channel,
            header.value("Record Time", lambda text: _time(text) - PRE_TRIGGER),
            rate,
            counts,
            scale=gal_per_count / 100,
            unit=ACCELERATION,
            band_high_hz=ANTI_ALIAS_HZ,
            event_origin_time=header.value("Origin Time", _time),
            event_latitude=header.optional("Lat."),
            event_longitude=header.optional("Long."),
            event_depth_km=header.optional("Depth. (km)"),
            event_magnitude=header.optional("Mag."),
            latitude=header.optional("Station Lat."),
            longitude=header.optional("Station Long."),
            elevation_m=None if height == UNKNOWN_HEIGHT else height,
            depth_m=0.0 if sensor == "surface" else None,
        )
    ]


def _split(data: bytes) -> tuple[Header, np.ndarray]:
    if not data.startswith(LABELS[0].encode()) or b"\r" in data[:80]:
        data = decode(data).lstrip().encode()
    found = _HEADER.match(data)
    head = found[0] if found else b""
    lines = head.decode("latin-1").expandtabs().split("\n")[:-1]
    if len(lines) < len(LABELS):
        raise InputError(
            f"{len(lines)} header lines, but the format has {len(LABELS)}; download it again"
        )
    texts = {}
    for number, (label, text) in enumerate(zip(LABELS, lines, strict=True), 1):
        if text[:3].lower() != label[:3].lower():  # The labels' endings vary.
            raise InputError(f"header line {number} is {text[:40]!r}, not '{label}'")
        if text[LABEL_WIDTH - 1 : LABEL_WIDTH].strip() and label != "Memo.":
            raise InputError(f"header line {number}: the value must start in column 19")
        texts[label] = text[LABEL_WIDTH:].strip()
    return Header(texts), np.frombuffer(data, np.uint8)[len(head) :]


@lru_cache(maxsize=256)
def _time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=JST).astimezone(UTC)


@lru_cache(maxsize=256)
def _scale(text: str) -> float:
    gal, counts = re.split(r"\s*\(gal\)\s*/", text)
    if not (scale := real(gal) / real(counts)) > 0:
        raise ValueError(text)
    return scale


def _check_length(found: int, duration_s: float, rate_hz: float) -> None:
    if found == 0 or abs(found - duration_s * rate_hz) > 0.5:
        raise InputError(
            f"{found:,} samples, but the header says {duration_s:g} s at {rate_hz:g} Hz, "
            f"which is {duration_s * rate_hz:,.0f}; download it again"
        )


def _peak_loops(counts: np.ndarray) -> float:
    low, high, total = counts[0], counts[0], 0
    for i in range(len(counts)):
        low, high, total = min(low, counts[i]), max(high, counts[i]), total + counts[i]
    return float(max(high - total / len(counts), total / len(counts) - low))


@compiled_as(_peak_loops, "i4[::1]")
def _peak(counts: np.ndarray) -> float:
    mean = counts.sum(dtype=np.int64) / len(counts)
    return float(max(counts.max() - mean, mean - counts.min()))


def _check_peak(counts: np.ndarray, gal_per_count: float, stated_gal: float) -> None:
    peak = _peak(counts) * gal_per_count
    if abs(peak - stated_gal) > PEAK_TOLERANCE_GAL:
        raise InputError(
            f"the samples peak at {peak:.3f} gal, but the header says {stated_gal:.3f} gal; "
            "download it again"
        )
