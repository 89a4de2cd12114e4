"""SAC, binary and alphanumeric."""

import io
import math
import re
import struct
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Content, Remark
from sitelake.etl.readers.waveforms.headers import check_length
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors
from sitelake.etl.readers.waveforms.streams import content_of
from sitelake.etl.readers.waveforms.trace import significant
from sitelake.etl.units import ACCELERATION, DISPLACEMENT, VELOCITY
from sitelake.lake.errors import InputError

_HEADER_BYTES, _VERSION_AT, _NPTS_AT, _TYPE_AT, _EVEN_AT = 632, 304, 316, 340, 420
_SPECTRA_AND_GRIDS = (2, 3, 51)
_MARKERS = ("a", *(f"t{i}" for i in range(10)))
_FOOTER = ("delta", "b", "e", "o", *_MARKERS, "f", "evlo", "evla", "stlo", "stla", "sb", "sdelta")
_UNDEFINED = -12345
_PRECISION = 2.5e-7
"""Two steps of a 32-bit number, since some writers round the wrong way."""
_UNITS = {6: DISPLACEMENT, 7: VELOCITY, 8: ACCELERATION}  # all in nanometres
_USUAL_MARKERS = {"P": "a", "S": "t0"}
_DIRECT_WAVE = re.compile(  # onset, wave, path, first motion, weight; or the wave and a word
    r"(?i)[IEQ]?[ _]?(P|S)(?:[GNB*]|(?<=S)[HV])?[-+ _.?UDCR]{0,2}\d?(?:(?:PICK|WAVE|ARR|AUTO|MAN)\w*)?"
)
_ALPHANUMERIC = re.compile(
    rb"(?:(?:[ \t]*-?\d*\.\d*+(?:[eE][-+]\d\d)?){5}\s*\n){14}(?:[ \t]+-?\d+){5}\s*\n"
)


def is_alphanumeric(head: bytes) -> bool:
    """ObsPy's own test reads the whole file."""
    return bool(_ALPHANUMERIC.match(head))


def read(data: bytes, format_name: str) -> Content:
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    binary = format_name == "SAC"
    body, doubles = _split(data) if binary else (data, {})
    with obspy_errors(format_name) as remarks:
        sac = SACTrace.read(io.BytesIO(body), ascii=not binary)
        trace = sac.to_obspy_trace(round_sampling_interval=False)
        header = trace.stats.sac
        reference = _reference_time(header)
    # Through text, so that a 32-bit 35.1 becomes 35.1 and not 35.099998.
    numbers = {
        name: float(str(value))
        for name, value in header.items()
        if isinstance(value, float | np.floating) and math.isfinite(value)
    }
    remarks += [
        Remark(
            "doubted",
            "part",
            name.upper(),
            f"the header has {numbers[name]:g} and the footer {value:g}, which is used",
        )
        for name, value in doubles.items()
        if name != "e"
        and not math.isclose(numbers.get(name, value), value, rel_tol=1e-6, abs_tol=1e-9)
    ]
    numbers |= doubles
    if "b" in doubles:
        trace.stats.starttime = (reference or UTCDateTime(0)) + doubles["b"]
    trace.stats.sampling_rate = exact_rate(doubles.get("delta", float(header["delta"])))
    times = _times(numbers, trace.stats.starttime.datetime.replace(tzinfo=UTC), remarks)
    picks = _picks(header, times, remarks)
    depth, incidence = numbers.get("evdp"), numbers.get("cmpinc")
    unit = _UNITS.get(header.get("idep"))
    return content_of(
        [trace],
        format_name,
        remarks,
        scale=1e-9 if unit else None,
        unit=unit,
        has_clock=reference is not None,
        instrument=_text(header, "kinst") or None,
        azimuth_deg=numbers.get("cmpaz"),
        dip_deg=None if incidence is None else incidence - 90,
        event_origin_time=times.get("o"),
        event_latitude=numbers.get("evla"),
        event_longitude=numbers.get("evlo"),
        event_depth_km=depth / 1000 if depth and depth > 800 else depth,  # metres in old files
        event_magnitude=numbers.get("mag"),
        latitude=numbers.get("stla"),
        longitude=numbers.get("stlo"),
        elevation_m=numbers.get("stel"),
        depth_m=numbers.get("stdp"),
        p_time=picks.get("P"),
        s_time=picks.get("S"),
    )


def exact_rate(delta_s: float) -> float:
    """The rate or the interval of fewest digits that DELTA can have been rounded from.

    >>> exact_rate(float(np.float32(1 / 60))), exact_rate(float(np.float32(0.03))) == 1 / 0.03
    (60.0, True)
    """
    if not 0 < delta_s < math.inf:
        raise InputError(f"a sampling interval of {delta_s:g} s is impossible")
    precision = _PRECISION if float(np.float32(delta_s)) == delta_s else 1e-14
    for digits in range(1, 9):
        for rate in (significant(1 / delta_s, digits), 1 / significant(delta_s, digits)):
            if abs(rate * delta_s - 1) < precision:
                return rate
    return 1 / delta_s


def _split(data: bytes) -> tuple[bytes, dict[str, float]]:
    """The file as version 6 has it, and the doubles that version 7 adds after the samples."""
    if len(data) < _HEADER_BYTES:
        raise InputError(
            f"{len(data)} bytes, but a SAC header has {_HEADER_BYTES}; download it again"
        )
    order = "<" if data[_VERSION_AT] else ">"
    version, npts, kind, even = (
        struct.unpack_from(order + "i", data, place)[0]
        for place in (_VERSION_AT, _NPTS_AT, _TYPE_AT, _EVEN_AT)
    )
    end, footer = _HEADER_BYTES + 4 * npts, struct.Struct(f"{order}{len(_FOOTER)}d")
    if len(data) == end:  # A program that knows only version 6 keeps the 7 and drops the footer.
        return data, {}
    if kind in _SPECTRA_AND_GRIDS or (not even and len(data) >= end + 4 * npts):
        raise InputError("this SAC file holds a spectrum or uneven samples, not a recording")
    if len(data) < end:
        check_length((len(data) - _HEADER_BYTES) // 4, npts)
    whole = end + footer.size * (version == 7)
    if len(data) != whole:
        raise InputError(
            f"{len(data):,} bytes, but the header implies {whole:,}; download it again"
        )
    pairs = zip(_FOOTER, footer.unpack_from(data, end), strict=True)
    return data[:end], {name: x for name, x in pairs if x != _UNDEFINED and math.isfinite(x)}


def _reference_time(header: Mapping[str, Any]) -> Any:
    """Where there is none, ObsPy counts from 1970 and says nothing."""
    from obspy.io.sac.util import SacError, get_sac_reftime

    try:
        return get_sac_reftime(header)
    except (SacError, ValueError, TypeError):
        return None


def _text(header: Mapping[str, Any], name: str) -> str:
    text = str(header.get(name, "")).partition("\0")[0].strip()
    return "" if text == str(_UNDEFINED) else text


def _times(
    numbers: Mapping[str, float], start: datetime, remarks: list[Remark]
) -> dict[str, datetime]:
    times = {}
    for name in filter(numbers.__contains__, ("o", *_MARKERS)):
        try:
            times[name] = start + timedelta(seconds=round(numbers[name] - numbers.get("b", 0), 3))
        except OverflowError:
            reason = f"a time of {numbers[name]:g} s is impossible"
            remarks.append(
                Remark("rejected", "event" if name == "o" else "pick", name.upper(), reason)
            )
    return times


def _picks(
    header: Mapping[str, Any], times: Mapping[str, datetime], remarks: list[Remark]
) -> dict[str, datetime]:
    """For P and S, the first marker so labelled, else the usual one if it has no label."""
    labels = {name: _text(header, f"k{name}") for name in _MARKERS if name in times}
    chosen: dict[str, str] = {}
    for name, label in labels.items():
        if wave := _DIRECT_WAVE.fullmatch(label):
            chosen.setdefault(wave[1].upper(), name)
    chosen = {x: name for x, name in _USUAL_MARKERS.items() if labels.get(name) == ""} | chosen
    for name, label in labels.items():
        if name not in chosen.values():
            reason = (
                "an earlier marker gives the same wave"
                if _DIRECT_WAVE.fullmatch(label)
                else "it is not labelled as a direct P or S wave"
            )
            remarks.append(Remark("unused", "pick", f"{name.upper()} {label}".strip(), reason))
    return {wave: times[name] for wave, name in chosen.items()}
