"""miniSEED, SAC and the rest of what ObsPy reads."""

import io
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sitelake.etl.readers.waveforms.headers import check_length
from sitelake.etl.readers.waveforms.trace import Trace, is_ground_motion, sensor_name, station_name
from sitelake.etl.units import ACCELERATION, DISPLACEMENT, VELOCITY
from sitelake.lake.errors import InputError

_NEVER = {
    "PICKLE",  # Loading one runs code.
    "KNET",  # Ours is stricter.
    "CSS",  # These three name further files, which no hash of this one would cover.
    "NNSA_KB_CORE",
    "Q",
    "CSV",  # Tables go through our own table reader.
    "EVENTTXT",
    "ZMAP",
}
_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_DAMAGE = re.compile("(?i)integrity|unexpected end|not be read|corrupt|skip|last record only")
_SAC_UNITS = {6: DISPLACEMENT, 7: VELOCITY, 8: ACCELERATION}  # all in nanometres
_KIK_CHANNEL = re.compile("(NS|EW|UD)([12]?)")
_ONE_AT_A_TIME = threading.RLock()
"""Warnings, and the state of ObsPy's C libraries, are shared by all threads."""


def is_miniseed(head: bytes) -> bool:
    return bool(_MINISEED.match(head))


@contextmanager
def as_file(data: bytes) -> Iterator[str]:
    """Some of ObsPy's plugins need a real file. It never bears the input's own name."""
    with tempfile.TemporaryDirectory(prefix="sitelake-") as folder:
        path = Path(folder, "input")
        path.write_bytes(data)
        yield str(path)


def detect(data: bytes, group: str) -> str | None:
    """The name of the ObsPy format in `group` (waveform, event or inventory) that claims the data."""
    from obspy.core.util.base import ENTRY_POINTS

    with as_file(data) as path, _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        for name in ENTRY_POINTS[group]:
            if name in _NEVER:
                continue
            claims = _plugin(group, name, "isFormat")
            try:
                if claims(path):
                    return str(name)
            except Exception:  # A test that trips over foreign bytes has said no.
                continue
    return None


@cache
def _plugin(group: str, format_name: str, function: str) -> Any:
    """ObsPy's own look-up parses its package's metadata anew for every file."""
    from obspy.core.util.base import ENTRY_POINTS

    offered = _entry_points(ENTRY_POINTS[group][format_name].dist)
    return offered.select(group=f"obspy.plugin.{group}.{format_name}")[function].load()


@cache
def _entry_points(distribution: Any) -> Any:
    return distribution.entry_points


@contextmanager
def obspy_errors(format_name: str) -> Iterator[None]:
    """ObsPy raises bare exceptions, and only warns when it drops damaged data."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except (InputError, OSError) as error:
            if isinstance(error, InputError) or error.errno:
                raise
            raise InputError(f"damaged {format_name}: {_one_line(error)}") from error
        except Exception as error:
            raise InputError(f"damaged {format_name}: {_one_line(error)}") from error
    for warning in caught or ():
        if format_name == "MSEED" and _DAMAGE.search(str(warning.message)):
            raise InputError(f"damaged MSEED: {_one_line(warning.message)}")


def read(data: bytes, format_name: str) -> list[Trace]:
    import obspy

    with obspy_errors(format_name):
        if format_name == "MSEED":
            stream = _plugin("waveform", format_name, "readFormat")(io.BytesIO(data))
            _check_whole_records(stream, len(data))
        else:
            with as_file(data) as path:
                stream = obspy.read(path, format_name, check_compression=False)
        traces = [
            _trace(trace)
            for trace in stream
            if trace.data.dtype.kind in "iuf"
            and len(trace.data)
            and (is_ground_motion(trace.stats.channel) or _KIK_CHANNEL.match(trace.stats.channel))
        ]
    if not traces:
        channels = ", ".join(sorted({trace.stats.channel for trace in stream}))
        raise InputError(f"no ground motion in it, only channels {channels}")
    return traces


def utc(time: Any) -> datetime | None:
    """An ObsPy time as a datetime."""
    return None if time is None else time.datetime.replace(tzinfo=UTC)


def _one_line(error: object) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


def _check_whole_records(stream: Any, size: int) -> None:
    if not stream:
        raise InputError("damaged MSEED: it holds no record; download it again")
    length = min(trace.stats.mseed.record_length for trace in stream)
    if size % length:
        raise InputError(
            f"{size:,} bytes is not a whole number of {length}-byte records; download it again"
        )


def _trace(trace: Any) -> Trace:
    stats = trace.stats
    check_length(len(trace.data), stats.npts)
    start = stats.starttime.datetime.replace(tzinfo=UTC)
    sensor, channel = sensor_name(stats.location, stats.channel), stats.channel
    if kik := _KIK_CHANNEL.fullmatch(channel):  # NIED records that were converted with ObsPy
        sensor, channel = "borehole" if kik[2] == "1" else "surface", kik[1]
    return Trace(
        station_name(stats.network, stats.station),
        sensor,
        channel,
        start,
        float(stats.sampling_rate),
        np.asarray(trace.data),
        **(_sac_fields(stats.sac, start) if "sac" in stats else {}),
    )


def _sac_fields(header: Any, start: datetime) -> dict[str, Any]:
    def number(name: str) -> float | None:
        # Through text, so that a 32-bit 35.1 becomes 35.1 and not 35.099998.
        return float(str(header[name])) if name in header else None

    def time(name: str | None) -> datetime | None:
        seconds = number(name) if name else None
        if seconds is None:
            return None
        return start + timedelta(seconds=round(seconds - (number("b") or 0), 3))

    def pick(phase: str, usual: str) -> datetime | None:
        """The marker labelled with the phase, else the usual one if it has no label."""
        labels = {
            name: str(header.get(f"k{name}", "")).strip().upper()
            for name in ("a", *(f"t{i}" for i in range(10)))
            if name in header
        }
        named = (name for name, label in labels.items() if re.match(f"[IE]?{phase}", label))
        return time(next(named, usual if labels.get(usual) == "" else None))

    depth, incidence = number("evdp"), number("cmpinc")
    unit = _SAC_UNITS.get(header.get("idep"))
    vertical = str(header.get("kcmpnm", "")).strip().endswith("Z")
    return {
        "scale": 1e-9 if unit else None,
        "unit": unit,
        "azimuth_deg": number("cmpaz"),
        # Many files give a vertical's dip (-90) where its incidence (0) belongs.
        "dip_deg": None if incidence is None or (vertical and incidence != 180) else incidence - 90,
        "event_origin_time": time("o"),
        "event_latitude": number("evla"),
        "event_longitude": number("evlo"),
        "event_depth_km": depth / 1000 if depth and depth > 800 else depth,  # metres in old files
        "event_magnitude": number("mag"),
        "latitude": number("stla"),
        "longitude": number("stlo"),
        "elevation_m": number("stel"),
        "depth_m": number("stdp"),
        "p_time": pick("P", "a"),
        "s_time": pick("S", "t0"),
    }
