"""StationXML, dataless SEED and RESP. Each response is evaluated once, here, and kept as a table."""

import copy
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from sitelake.etl.metadata.channels import is_ground_motion
from sitelake.etl.readers.content import Content, Row
from sitelake.etl.readers.waveforms.obspy_formats import as_file, obspy_errors, utc
from sitelake.etl.readers.waveforms.trace import sensor_name, station_name
from sitelake.etl.records.response import pass_band
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

_NO_ELEVATION = 123456
"""What ObsPy gives the stations and channels of a RESP file, along with a position of 0, 0."""


def read_inventory(data: bytes, format_name: str) -> Content:
    import obspy

    rows: list[Row] = []
    located = format_name != "RESP"
    with obspy_errors(format_name) as remarks, as_file(data) as path:
        for network in obspy.read_inventory(path, format_name):
            for station in network:
                named = {"station_id": station_name(network.code, station.code)}
                rows += [named | _placement(x, located) | _response(x) for x in station]
                if not station.channels and located:
                    rows.append(named | _epoch(station) | _position(station))
    if not rows:
        raise InputError("it describes no station; ask for it at level=response")
    return Content(format_name, "stations", tables={"responses": rows}, remarks=remarks)


def _epoch(node: Any) -> Row:
    return {"start_time": utc(node.start_date), "end_time": utc(node.end_date)}


def _position(node: Any) -> Row:
    if node.elevation == _NO_ELEVATION:
        return {}
    return _numbers(latitude=node.latitude, longitude=node.longitude, elevation_m=node.elevation)


def _numbers(**values: Any) -> Row:
    return {name: None if value is None else float(value) for name, value in values.items()}


def _placement(channel: Any, located: bool) -> Row:
    row = {"sensor": sensor_name(channel.location_code, channel.code), "channel": channel.code}
    row |= _numbers(
        azimuth_deg=channel.azimuth, dip_deg=channel.dip, stated_rate_hz=channel.sample_rate
    )
    position = _position(channel) if located else {}
    return row | _epoch(channel) | position | (_numbers(depth_m=channel.depth) if position else {})


def _response(channel: Any) -> Row:
    """A fault is only noted here: it matters if a recording needs this channel."""
    response, row = channel.response, {}
    overall = response.instrument_sensitivity if response else None
    stages = response.response_stages if response else []
    try:
        if overall is not None and overall.value:
            stated = overall.input_units or (stages[0].input_units if stages else "")
            unit, to_si = parse_unit(stated or "")
            row = {
                "unit": unit,
                "sensitivity": overall.value / to_si,
                "reference_hz": overall.frequency or 1.0,
            }
        elif stages:
            raise InputError("its response states no overall sensitivity")
        if stages and is_ground_motion(channel.code):
            row |= _tabulated(response, row, channel.sample_rate)
    except InputError as error:
        row["response_fault"] = str(error)
    return row


def _tabulated(response: Any, overall: Row, rate_hz: float | None) -> Row:
    stated = response.response_stages[0].input_units or response.instrument_sensitivity.input_units
    unit, to_si = parse_unit(stated)
    if unit != overall["unit"]:
        raise InputError(f"its first stage takes {stated}, and its sensitivity {overall['unit']}")
    return tabulated(lambda f: _evaluate(response, f) / to_si, overall["reference_hz"], rate_hz)


def tabulated(
    evaluate: Callable[[np.ndarray], np.ndarray], reference_hz: float, rate_hz: float | None
) -> Row:
    """The columns of `responses` that hold a transfer function, in counts per SI unit."""
    # Logarithmic steps for the sensor's corner, linear ones for the digitiser's filter.
    nyquist = (rate_hz or 1000) / 2
    frequencies = np.union1d(np.geomspace(1e-3, nyquist, 400), np.linspace(0, nyquist, 201)[1:])
    values = evaluate(np.append(frequencies, reference_hz))
    gains, at_reference = np.abs(values[:-1]), float(abs(values[-1]))
    if not 0 < at_reference < np.inf:
        raise InputError(f"its stages give a gain of {at_reference:g}")
    low, high = pass_band(frequencies, gains, at_reference)
    return {
        "stages_gain": at_reference,
        "band_low_hz": low,
        "band_high_hz": high,
        "frequencies_hz": frequencies,
        "gains": gains.astype(np.float32),
        "phases_rad": np.unwrap(np.angle(values[:-1])).astype(np.float32),
    }


def _evaluate(response: Any, frequencies: np.ndarray) -> np.ndarray:
    """Counts per the first stage's own unit.

    ObsPy rescales some spellings of nm, mm and cm and not others, so it is told that the unit is SI.
    """
    with warnings.catch_warnings(action="ignore"):  # Those of an import say nothing of the file.
        import_module("obspy.signal")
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
