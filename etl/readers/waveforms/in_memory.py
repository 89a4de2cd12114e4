"""A Stream that a user has in hand, and may have processed, as the files that stand for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Remark, Row
from sitelake.etl.readers.metadata.objects import as_stationxml, inventory_of_responses
from sitelake.etl.readers.waveforms.packed import pack
from sitelake.etl.readers.waveforms.processing import Processing
from sitelake.etl.readers.waveforms.stats import header_fields
from sitelake.etl.readers.waveforms.streams import content_of
from sitelake.etl.readers.waveforms.trace import Trace
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_CODES = ("network", "station", "location", "channel")
_ROUNDING_COUNTS = 1e-3


@dataclass
class _Group:
    """The traces to which one format's rules apply."""

    pieces: list[Any] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    with_response: list[Any] = field(default_factory=list)


def packed_stream(
    stream: Sequence[Any], inventories: Sequence[Any], unit: str | None
) -> list[bytes]:
    """`inventories` and `unit` are those given with it, and tell what processing has left."""
    if not any(np.ma.count(trace.data) for trace in stream):
        raise InputError("it holds no samples")
    groups: dict[str, _Group] = defaultdict(_Group)
    for trace in stream:
        remarks: list[Remark] = []
        done = Processing.of(trace.stats.get("processing", ()))
        listed = _listed_response(trace, inventories)
        response = listed or trace.stats.get("response")
        fields = header_fields(trace, done, remarks)
        data, units = _samples_and_unit(trace, done, fields, response, unit)
        fields |= units
        if fields.get("unit"):
            fields |= _band(done, fields)
        else:
            remarks += _filter_doubts(done)
        group = groups[_format(trace, bool(units.get("unit")))]
        group.pieces += _pieces(trace, data, fields)
        group.remarks += remarks
        if response and not listed and not units.get("unit"):
            group.with_response.append(trace)
    return [_packed(name, group) for name, group in sorted(groups.items())]


def _format(trace: Any, processed: bool) -> str:
    """Ingest distrusts a unit of format SAC, which is IDEP's."""
    if "knet" in trace.stats:
        return "NIED"
    return ("SAC, processed" if processed else "SAC") if trace.stats.get("sac") else "Stream"


def _listed_response(trace: Any, inventories: Sequence[Any]) -> Any:
    stats = trace.stats
    responses = (
        channel.response
        for inventory in reversed(inventories)
        for network in inventory
        if network.code == stats.network
        for station in network
        if station.code == stats.station
        for channel in station
        if (channel.location_code, channel.code) == (stats.location, stats.channel)
        and channel.is_active(stats.starttime)
    )
    return next((x for x in responses if x and x.instrument_sensitivity), None)


def _samples_and_unit(
    trace: Any, done: Processing, header: Row, response: Any, given: str | None
) -> tuple[np.ndarray, Row]:
    """A stated unit keeps ingest from dividing by a response. Counts are left to it."""
    if len(done.corrections) > 1:
        steps = " and ".join(done.corrections)
        raise InputError(f"{trace.id} has been divided by its gain twice, by {steps}; read it anew")
    if not (done.corrections or done.derivatives or done.rescaled):
        return trace.data, {}
    overall = response.instrument_sensitivity if response else None
    unit, scale = (
        (done.output, 1.0) if done.corrections else (header.get("unit"), header.get("scale"))
    )
    if done.corrections == ["remove_sensitivity"] and overall:
        if not (done.derivatives or done.rescaled):
            return _counts(trace.data, overall.value), {"unit": None, "scale": None}
        unit, scale = parse_unit(overall.input_units or "")
    if derived := done.derived(unit):
        return trace.data, {"unit": derived, "scale": scale}
    if given:
        return trace.data, dict(zip(("unit", "scale"), parse_unit(given), strict=True))
    also = "its Inventory object or " if done.steps[-1:] == ["remove_sensitivity"] else ""
    raise InputError(
        f"the unit of {trace.id} is not known after {', '.join(dict.fromkeys(done.steps))}; "
        f"give it as it was read, or with {also}unit="
    )


def _counts(data: np.ndarray, sensitivity: float) -> np.ndarray:
    """Undo `remove_sensitivity`, which leaves the rest of the response in the samples."""
    counts = data.astype(np.float64) * sensitivity
    slack = _ROUNDING_COUNTS + np.abs(counts) * np.finfo(np.result_type(data, np.float32)).eps
    return counts.round() if (np.abs(counts - counts.round()) < slack).all() else counts


def _band(done: Processing, header: Row) -> Row:
    highs = filter(None, [*done.high_corners_hz, header.get("band_high_hz")])
    return {
        "band_low_hz": max(done.low_corners_hz, default=None),
        "band_high_hz": min(highs, default=None),
    }


def _filter_doubts(done: Processing) -> list[Remark]:
    """Counts take their band from the response, which knows of no filter."""
    band = _band(done, {})
    limits = zip(("below", "above"), band.values(), strict=True)
    cut = " and ".join(f"{side} {hz:g} Hz" for side, hz in limits if hz)
    reason = f"its counts were filtered, so spectra {cut} are too low; give it as it was read"
    return [Remark("doubted", "part", "the Stream", reason)] if cut else []


def _pieces(trace: Any, data: np.ndarray, fields: Row) -> Iterator[Any]:
    """A trace for each run of samples that are not masked, or one with none."""
    import obspy

    stats = trace.stats
    header = {name: stats[name] for name in _CODES} | {"fields": [fields]}
    header["sampling_rate"] = rate = fields.get("sampling_rate_hz", stats.sampling_rate)
    edges = np.flatnonzero(np.diff(np.ma.getmaskarray(data), prepend=True, append=True))
    for first, end in edges.reshape(-1, 2).tolist() or [[0, 0]]:
        start = stats.starttime + (first / rate if rate else 0)
        yield obspy.Trace(_narrowed(np.ma.getdata(data)[first:end]), header | {"starttime": start})


def _narrowed(data: np.ndarray) -> np.ndarray:
    """Whole numbers as 32-bit counts where they fit, since ObsPy holds many as floats."""
    if data.dtype.kind in "iuf":
        with np.errstate(invalid="ignore"):
            if np.array_equal(counts := data.astype(np.int32), data):
                return counts
    return data


def _packed(format_name: str, group: _Group) -> bytes:
    content = content_of(group.pieces, format_name, group.remarks)
    fields = {id(x.data): x.stats.fields[0] for x in group.pieces}
    traces = sorted((replace(x, **fields[id(x.data)]) for x in content.traces), key=_order)
    responses = inventory_of_responses(group.with_response)
    remarks = sorted(content.remarks, key=repr)
    return pack(
        replace(content, traces=traces, remarks=remarks),
        as_stationxml(responses) if group.with_response else b"",
    )


def _order(trace: Trace) -> tuple[Any, ...]:
    return trace.station_id or "", trace.sensor, trace.channel, trace.start_time
