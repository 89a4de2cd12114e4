"""What the `stats` of an ObsPy trace say beyond its codes and times, as fields of our `Trace`.

ObsPy leaves a format's header as it was read, whatever is then done to the trace.
"""

import io
import math
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Remark, Row
from sitelake.etl.readers.waveforms import nied, sac
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors, utc
from sitelake.etl.readers.waveforms.processing import Processing
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import ACCELERATION

_OPTIONAL = [x.name for x in fields(Trace) if x.default is not MISSING]
_KNET = {
    "event_latitude": "evla",
    "event_longitude": "evlo",
    "event_depth_km": "evdp",
    "event_magnitude": "mag",
    "latitude": "stla",
    "longitude": "stlo",
    "elevation_m": "stel",
}
_PEAK_SHARE = (0.02, 3)
"""Of the header's peak, what filtering, trimming or rotating leaves. A change of unit leaves less."""
_HIGHEST_KM = 9
_CLOCKLESS_S = 366 * 86_400
"""ObsPy counts from 1970 where SAC has no reference time."""
_FROM_BACK_AZIMUTH = {"R": 180, "T": 270}


def header_fields(trace: Any, done: Processing, remarks: list[Remark]) -> Row:
    stats, found = trace.stats, {}
    if "knet" in stats:
        found = _knet(trace, done, remarks)
    elif stats.get("sac"):
        found = _sac(trace, done, remarks)
    elif stats.calib != 1:
        reason = "it has no unit, so it is not applied"
        remarks.append(Remark("unused", "part", f"{trace.id} stats.calib", reason))
    if own := stats.get("sitelake"):
        found |= {x: own.get(x) for x in ("azimuth_deg", "dip_deg")}
        if stats.channel[:-1] not in (sensor := own.record_id.rpartition("/")[2]):
            found["sensor"] = sensor
        found |= {x: utc(own.get(x)) for x in ("p_time", "s_time")}
        found |= {"unit": ACCELERATION, "scale": 1.0} if own.get("unit") == ACCELERATION else {}
    turn = _FROM_BACK_AZIMUTH.get(stats.channel[-1:])
    if turn and "back_azimuth" in stats and "inclination" not in stats:
        found |= {"azimuth_deg": (float(stats.back_azimuth) + turn) % 360, "dip_deg": 0.0}
    return found | _coordinates(trace, remarks)


def _number(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(float(value)) else None


def _coordinates(trace: Any, remarks: list[Remark]) -> Row:
    """`Inventory.get_coordinates` gives metres, and `array_processing` wants kilometres."""
    given = trace.stats.get("coordinates") or {}
    names = {"elevation_m": "elevation", "depth_m": "local_depth"}
    names |= {"latitude": "latitude", "longitude": "longitude"}
    found = {k: x for k, name in names.items() if (x := _number(given.get(name))) is not None}
    if "depth_m" not in found and 0 < abs(found.get("elevation_m", 0)) < _HIGHEST_KM:
        reason = f"{found.pop('elevation_m'):g} may be in m or in km; give it in a station table"
        remarks.append(Remark("unused", "part", f"{trace.id} elevation", reason))
    return found


def _knet(trace: Any, done: Processing, remarks: list[Remark]) -> Row:
    stats, header = trace.stats, trace.stats.knet
    found: Row = {name: _number(header.get(key)) for name, key in _KNET.items()}
    if found["elevation_m"] == nied.UNKNOWN_HEIGHT:
        found["elevation_m"] = None
    if stats.network == "BO":  # ObsPy's addition. Its `convert_stnm` splits the code in two.
        split = len(stats.station) == 4 and len(stats.location) == 2
        found["station_id"] = stats.station + stats.location * split
    scale = _knet_scale(trace, done, remarks)
    return found | {
        "event_origin_time": utc(header.get("evot")),
        "band_high_hz": nied.ANTI_ALIAS_HZ,
        "depth_m": 0.0 if stats.channel[2:] in ("", "2") else None,
        "scale": scale,
        "unit": ACCELERATION if scale else None,
    }


def _knet_scale(trace: Any, done: Processing, remarks: list[Remark]) -> float | None:
    """Many multiply the samples by `calib` and leave it as it is. The header's peak shows that."""
    if done.derivatives or done.rescaled or done.corrections:
        return None  # Nothing shows it any more.
    data, calib = np.ma.masked_invalid(trace.data).compressed(), float(trace.stats.calib)
    peak = float(np.abs(data - data.mean()).max()) if len(data) else 0.0
    stated = trace.stats.knet.get("accmax", math.nan) / 100
    for scale in (calib, 1.0, 0.01):
        slack = nied.PEAK_TOLERANCE_GAL / 100 + 0.01 * stated * bool(done.steps)
        if abs(peak * scale - stated) <= slack and (scale == calib or not _are_whole(data)):
            return scale
    least, most = (share * stated for share in _PEAK_SHARE)
    counts = (least <= peak * calib or _are_whole(data)) and peak * calib <= most
    if not (counts and done.steps):
        outcome = "it is applied all the same" if counts else "it is not applied; give unit="
        reason = (
            f"with stats.calib the samples peak at {100 * peak * calib:.4g} gal, and the header "
            f"says {100 * stated:.4g} gal, so they have been altered; {outcome}"
        )
        remarks.append(Remark("doubted", "trace", trace.id, reason))
    return calib if counts else None


def _are_whole(data: np.ndarray) -> bool:
    return np.array_equal(data, data.round())


def _sac(trace: Any, done: Processing, remarks: list[Remark]) -> Row:
    stats, header = trace.stats, dict(trace.stats.sac)
    as_read = _read_sac_header(header, stats.delta, remarks)
    found = {name: getattr(as_read, name) for name in _OPTIONAL}
    delta = float(header.get("delta", 0))  # ObsPy rounds it to microseconds.
    if any(math.isclose(stats.delta, x, rel_tol=2e-7) for x in (delta, round(delta, 6))):
        found["sampling_rate_hz"] = as_read.sampling_rate_hz

    shift = stats.starttime.datetime - as_read.start_time.replace(tzinfo=None)
    times = [x for x in ("event_origin_time", "p_time", "s_time") if found[x]]
    if not as_read.has_clock and abs(stats.starttime.timestamp) > _CLOCKLESS_S:
        found |= {"has_clock": True} | {x: found[x] + shift for x in times}
        doubtful = "trim" in done.steps
        reason = "stats.sac has no reference time, so its times are taken to ignore the trim"
    else:
        doubtful = abs(shift.total_seconds()) > stats.delta and "trim" not in done.steps
        doubtful &= header.get("npts") == stats.npts
        reason = (
            f"its start was moved by {shift.total_seconds():g} s, and the times in stats.sac "
            "were not; check its picks and origin"
        )
    if doubtful and times:
        remarks.append(Remark("doubted", "trace", trace.id, reason))

    was, now = str(header.get("kcmpnm", "")).strip()[-1:], stats.channel[-1:]
    if was and now and was != now and now in "ZNELQRT" and found["azimuth_deg"] is not None:
        found |= {"azimuth_deg": None, "dip_deg": None}
        reason = f"it is that of channel {header['kcmpnm']}, which was rotated or renamed"
        remarks.append(Remark("unused", "part", f"{trace.id} CMPAZ", reason))
    return found


def _read_sac_header(header: Row, delta_s: float, remarks: list[Remark]) -> Trace:
    """As a file of one sample, so that the rules of SAC are in one place."""
    from obspy.io.sac import arrayio

    fixed = {"npts": 1, "nvhdr": 6, "iftype": 1, "leven": 1, "lcalda": 0}
    file = io.BytesIO()
    with obspy_errors("stats.sac"):
        given = {name: x for name, x in header.items() if x is not None}
        arrays = arrayio.dict_to_header_arrays({"delta": delta_s, "b": 0.0} | given | fixed)
        arrayio.write_sac(file, *arrays, np.zeros(1, np.float32))
    content = sac.read(file.getvalue(), "SAC")
    remarks += content.remarks
    return content.traces[0]
