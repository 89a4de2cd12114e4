"""StationXML, dataless SEED and RESP. Each response is evaluated once, here, and kept as a table."""

import copy
import sys
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from sitelake.etl.readers.content import Content, Remark, Row
from sitelake.etl.readers.waveforms.obspy_formats import as_file, obspy_errors, utc
from sitelake.etl.readers.waveforms.trace import is_ground_motion, sensor_name, station_name
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

BAND_EDGE = 0.1  # 20 dB down
MOST_GAIN_MISMATCH = 1.5


def read_inventory(data: bytes, format_name: str) -> Content:
    import obspy

    rows, problems = [], []
    with obspy_errors(format_name), as_file(data) as path:
        for network in obspy.read_inventory(path, format_name):
            for station in network:
                station_id = station_name(network.code, station.code)
                for channel in filter(lambda x: is_ground_motion(x.code), station):
                    row = _placement(channel, located=format_name != "RESP")
                    try:
                        row |= _response(channel)
                    except InputError as error:
                        problems.append(
                            Remark(
                                "rejected",
                                "channel",
                                f"{station_id} {row['sensor']} {channel.code}",
                                str(error),
                            )
                        )
                    rows.append(row | {"station_id": station_id})
    if not rows:
        raise InputError("it describes no seismic channel; ask for it at level=response")
    return Content(format_name, "stations", tables={"responses": rows}, remarks=problems)


def _placement(channel: Any, located: bool) -> Row:
    numbers = {"azimuth_deg": channel.azimuth, "dip_deg": channel.dip}
    if located:
        numbers |= {
            "latitude": channel.latitude,
            "longitude": channel.longitude,
            "elevation_m": channel.elevation,
            "depth_m": channel.depth,
        }
    return {
        "sensor": sensor_name(channel.location_code, channel.code),
        "channel": channel.code,
        "start_time": utc(channel.start_date),
        "end_time": utc(channel.end_date),
    } | {name: None if value is None else float(value) for name, value in numbers.items()}


def _response(channel: Any) -> Row:
    response = channel.response
    overall = response.instrument_sensitivity if response else None
    if overall is None or not overall.value:
        return {}
    stages = response.response_stages
    stated = (stages[0].input_units if stages else None) or overall.input_units or ""
    unit, to_si = parse_unit(stated)
    overall_unit, overall_to_si = parse_unit(overall.input_units or stated)
    sensitivity = overall.value / overall_to_si
    if overall_unit != unit:
        raise InputError(f"the first stage takes {stated}, the sensitivity {overall.input_units}")
    if not stages:
        return {"unit": unit, "sensitivity": sensitivity}

    # Logarithmic steps for the sensor's corner, linear ones for the digitiser's filter.
    nyquist = (channel.sample_rate or 1000) / 2
    frequencies = np.union1d(np.geomspace(1e-3, nyquist, 400), np.linspace(0, nyquist, 201)[1:])
    reference_hz = overall.frequency or 1.0
    values = _evaluate(response, np.append(frequencies, reference_hz)) / to_si
    gains, at_reference = np.abs(values[:-1]), abs(values[-1])
    if not 1 / MOST_GAIN_MISMATCH < at_reference / abs(sensitivity) < MOST_GAIN_MISMATCH:
        raise InputError(
            f"its stages give {at_reference:.4g} counts per {unit} at {reference_hz:g} Hz, but its "
            f"sensitivity is {sensitivity:.4g}; the response is not used until they agree"
        )
    band = frequencies[gains >= BAND_EDGE * at_reference]
    return {
        "unit": unit,
        "sensitivity": sensitivity,
        "band_low_hz": band[0],
        "band_high_hz": band[-1],
        "frequencies_hz": frequencies,
        "gains": gains.astype(np.float32),
        "phases_rad": np.unwrap(np.angle(values[:-1])).astype(np.float32),
    }


def _evaluate(response: Any, frequencies: np.ndarray) -> np.ndarray:
    """Counts per the first stage's own unit.

    ObsPy rescales some spellings of nm, mm and cm and not others, so it is told that the unit is SI.
    """
    _defer("obspy.signal")
    response = copy.copy(response)
    response.response_stages = [copy.copy(stage) for stage in response.response_stages]
    response.response_stages[0].input_units = "M/S"
    try:
        return np.asarray(
            response.get_evalresp_response_for_frequencies(
                frequencies, output="DEF", hide_sensitivity_mismatch_warning=True
            )
        )
    except Exception as error:  # ObsPy raises bare ones.
        raise InputError(f"its response cannot be evaluated: {error}") from error


def _defer(name: str) -> None:
    """Let a package's modules be imported now, and its `__init__` run when it is first asked for a name.

    evalresp needs two small modules of `obspy.signal`, whose `__init__` takes seconds to import.
    """
    if name in sys.modules or not (spec := find_spec(name)) or not (loader := spec.loader):
        return
    package = module_from_spec(spec)

    def finish(attribute: str) -> Any:
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = finish
    parent, _, child = name.rpartition(".")
    sys.modules[name] = vars(sys.modules[parent])[child] = package
