"""The Adaptable Seismic Data Format: traces, StationXML and QuakeML in one HDF5 file."""

import io
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Content, Remark, Row, Told
from sitelake.etl.readers.metadata.events import read_obspy_events
from sitelake.etl.readers.metadata.inventories import read_inventory
from sitelake.etl.readers.waveforms.obspy_formats import one_line
from sitelake.etl.readers.waveforms.streams import content_of
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import ACCELERATION
from sitelake.lake.errors import InputError, listing

_RAW = re.compile("raw_recording|.*unprocessed")
_PLACEMENT = (
    *("station_id", "sensor", "channel", "start_time", "end_time"),
    *("latitude", "longitude", "elevation_m", "depth_m", "azimuth_deg", "dip_deg"),
)


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x89HDF\r\n\x1a\n") and b"ASDF" in head


def read(data: bytes, told: Told) -> Content:
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            if np.asarray(file.attrs.get("file_format", "")).astype(str) != "ASDF":
                raise InputError("this HDF5 file is not ASDF")
            return replace(_content(file, told.asdf_tag), rests_on=told.asdf_tag)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"damaged ASDF: {one_line(error)}; download it again") from error


def _content(file: Any, wanted: str) -> Content:
    stations = [_member(file["Waveforms"], x) for x in file.get("Waveforms", ())]
    tags = {_tag(name) for station in stations for name in station} - {""}
    chosen = _chosen(tags, wanted)
    by_gmprocess = (
        any(x.endswith("unprocessed") for x in tags) or "AuxiliaryData/gmprocess_version" in file
    )
    traces, tables = list[Trace](), defaultdict[str, list[Row]](list)
    remarks = [
        Remark("unused", "part", f"tag {x}", "one version of a channel is read; see --asdf-tag")
        for x in sorted(tags - chosen)
    ]
    for station in stations:
        xml = _bytes(station, "StationXML")
        stream = [_trace(x, _member(station, x)) for x in station if _tag(x) in chosen]
        whole = all(np.array_equal(x.data, x.data.round()) for x in stream)
        raw = all(_RAW.fullmatch(x) for x in chosen)
        # gmprocess keeps cm/s² wherever it does not keep counts, and no trace says which.
        counts = whole or (raw and (not by_gmprocess or b"raw counts" in xml))
        in_gal: Row = {"unit": ACCELERATION, "scale": 0.01} if by_gmprocess and not counts else {}
        if stream:
            part = content_of(stream, "ASDF", (), **in_gal)
            traces += part.traces
            remarks += part.remarks
        if not counts and not in_gal:
            reason = "its samples seem corrected, so the file's response is not used; give --unit"
            remarks.append(Remark("doubted", "part", station.name.rpartition("/")[2], reason))
        if xml:
            part = read_inventory(xml, "STATIONXML")
            rows = part.tables["responses"]
            tables["responses"] += (
                rows if counts else [{k: x.get(k) for k in _PLACEMENT} for x in rows]
            )
            remarks += part.remarks
    if b"<event " in (xml := _bytes(file, "QuakeML")):
        part = read_obspy_events(xml, "QUAKEML")
        tables |= part.tables
        remarks += part.remarks
    return Content("ASDF", "waveforms", traces, dict(tables), remarks)


def _chosen(tags: Collection[str], wanted: str) -> set[str]:
    """gmprocess puts each event's identifier before a tag's own name."""
    if not tags:
        raise InputError("this ASDF file holds no samples")
    if wanted:
        found = {x for x in tags if x == wanted or x.endswith(f"_{wanted}")}
    else:
        found = {x for x in tags if _RAW.fullmatch(x) or len(tags) == 1}
    if not found:
        raise InputError(
            f"its traces have the tags {listing(sorted(tags))}; name one with --asdf-tag"
        )
    return found


def _tag(name: str) -> str:
    return "".join(name.split("__", 3)[3:])


def _member(group: Any, name: str) -> Any:
    """No hash of this file would cover another that it points to."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.ExternalLink):
        member = group[name]
        if not getattr(member, "external", None) and not getattr(member, "is_virtual", False):
            return member
    raise InputError(f"{name} is kept in another file; ingest that one")


def _bytes(group: Any, name: str) -> bytes:
    return bytes(_member(group, name)[()].tobytes().strip(b"\0 \n")) if name in group else b""


def _trace(name: str, array: Any) -> Any:
    """The times in the name lack their fractions."""
    import obspy

    codes = name.partition("__")[0].split(".")
    header = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
    start = obspy.UTCDateTime(ns=int(array.attrs["starttime"]))
    return obspy.Trace(
        array[()],
        header | {"starttime": start, "sampling_rate": float(array.attrs["sampling_rate"])},
    )
