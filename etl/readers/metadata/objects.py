"""ObsPy's inventories and catalogues as XML that is the same whenever they say the same."""

import io
import re
from collections.abc import Sequence
from typing import Any

from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors
from sitelake.lake.errors import InputError

_UUID = re.compile(rb"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_CREATION_TIME = re.compile(rb"<creationTime>[^<]*</creationTime>")


def as_stationxml(networks: Sequence[Any]) -> bytes:
    import obspy

    if not any(network.stations for network in networks):
        raise InputError("it holds no station")
    inventory = obspy.Inventory(list(networks), "", None, obspy.UTCDateTime(0), None, None)
    return _written(inventory, "STATIONXML")


def as_quakeml(events: Sequence[Any]) -> bytes:
    """The random identifiers that ObsPy makes up are numbered instead."""
    import obspy

    if not len(events):
        raise InputError("it holds no event")
    numbers: dict[bytes, int] = {}
    return _UUID.sub(
        lambda x: b"00000000-0000-0000-0000-%012d" % numbers.setdefault(x[0], len(numbers)),
        _CREATION_TIME.sub(b"", _written(obspy.Catalog(list(events)), "QUAKEML")),
    )


def inventory_of_responses(traces: Sequence[Any]) -> list[Any]:
    """Networks with each trace's `stats.response`, for the time that it spans, and at no real place."""
    from obspy.core.inventory import Channel, Network, Station

    networks: list[Any] = []
    last_id, last = None, None
    for stats, name in sorted(
        ((x.stats, x.id) for x in traces), key=lambda x: (x[1], x[0].starttime)
    ):
        end = stats.endtime + stats.delta
        if last is not None and name == last_id and last.response == stats.response:
            last.end_date = max(last.end_date, end)
            continue
        last_id, last = name, Channel(stats.channel, stats.location, 0, 0, 0, 0)
        last.start_date, last.end_date, last.response = stats.starttime, end, stats.response
        last.sample_rate = max(_final_rate_hz(stats.response), stats.sampling_rate)
        networks.append(Network(stats.network, [Station(stats.station, 0, 0, 0, [last])]))
    return networks


def _final_rate_hz(response: Any) -> float:
    """The rate that it was written for. Stages that only give a gain often state 1 Hz."""
    rates = (
        stage.decimation_input_sample_rate / stage.decimation_factor
        for stage in reversed(response.response_stages)
        if stage.decimation_input_sample_rate and stage.decimation_factor
    )
    return next(rates, 0.0)


def _written(value: Any, format_name: str) -> bytes:
    file = io.BytesIO()
    with obspy_errors(format_name):
        value.write(file, format_name)
    return file.getvalue()
