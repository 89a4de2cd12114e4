"""WIN's channel table, which says whose each numbered channel of a WIN file is, and its response.

Of a line's columns: 1 number, 4 station, 5 component, 8 volts per unit, 9 unit, 10 natural period,
11 damping, 12 gain in dB, 13 volts per count, 14 latitude, 15 longitude, 16 altitude.
"""

import re
from functools import lru_cache

import numpy as np

from sitelake.etl.metadata.channels import WIN_MARK
from sitelake.etl.readers.content import Content, Row
from sitelake.etl.readers.ledger import Ledger
from sitelake.etl.readers.metadata.inventories import tabulated
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.headers import real
from sitelake.etl.units import VELOCITY, parse_unit
from sitelake.lake.errors import InputError

_CHANNEL = r"[ \t]*[\dA-Fa-f]{4}[ \t]+[01][ \t]+-?\d+[ \t]+[\w.-]+[ \t]+\w+([ \t]+[-\d*]+){2}"
_CHANNEL += r"[ \t]+[-+.\deE*]+[ \t]+[A-Za-z*%][\w/*^.-]*[ \t]+[-.\d*]"
SIGNATURE = re.compile(rf"(?:\s*#.*\n)*+\s*{_CHANNEL}")

_RESPONSE_COLUMNS, _USED_COLUMNS = 13, 16
_ABOVE_CORNER = 20


def read(data: bytes) -> Content:
    ledger, rows = Ledger("row"), {}
    lines = decode(data).split("\n")
    # A last line with no line end, and fewer numbers than the one before, may have lost digits.
    before, last = (len(x.split()[: _USED_COLUMNS + 1]) for x in ["", *lines][-2:])
    cut = len(lines) if last < before else None
    for number, line in enumerate(lines, 1):
        cells = line.strip("\x1a").split()
        if not cells or cells[0].startswith("#"):
            continue
        ledger.names[number] = f"line {number} ({cells[0][:8]})"
        try:
            if not re.match(_CHANNEL, line) or len(cells) < _RESPONSE_COLUMNS or number == cut:
                raise ValueError
            rows[number] = _channel(cells)
        except (ValueError, ArithmeticError):
            ledger.leave_out(number, "rejected", f"it is no line of a channel table: {line[:60]!r}")
    kept = ledger.keep(rows, lambda row: f"channel {row['channel'].partition(WIN_MARK)[0]}")
    if not kept:
        raise InputError("; ".join(f"{x.name}: {x.reason}" for x in ledger.remarks()[:1]))
    described = [_response(*row.pop("instrument")) | row for row in kept.values()]
    return Content(
        "WIN channels", "stations", tables={"responses": described}, remarks=ledger.remarks()
    )


def _channel(cells: list[str]) -> Row:
    """The sensor's name keeps the response from files that were converted, and so scaled already."""
    number, station, component = cells[0].lower(), cells[3], cells[4]
    instrument = re.sub("(UD|NS|EW|.)$", "", component)
    place = dict(
        zip(("latitude", "longitude", "elevation_m"), map(real, cells[13:16]), strict=False)
    )
    return (place if place.get("longitude") else {}) | {
        "station_id": station,
        "sensor": "-".join(filter(None, ("WIN", instrument))),
        "channel": number + WIN_MARK + component.removeprefix(instrument),
        "instrument": (
            cells[8],
            *(None if x == "*" else real(x) for x in (cells[7], *cells[9:13])),
        ),
    }


@lru_cache(maxsize=256)
def _response(quantity: str, *numbers: float | None) -> Row:
    """A pendulum's, for velocity: H(s) = G s² / (s² + 2 h ω s + ω²). An accelerometer is flat."""
    volts, period_s, damping, gain_db, step_v = numbers
    try:
        unit, to_si = parse_unit(quantity)
    except InputError as error:
        return {"response_fault": str(error)}
    if not volts or not step_v or gain_db is None or abs(gain_db) > 200:
        return {"response_fault": "its line lacks the sensitivity, the gain or the step"}
    gain = volts * 10 ** (gain_db / 20) / step_v / to_si
    row = {"unit": unit, "sensitivity": gain, "reference_hz": 1.0}
    if unit != VELOCITY or not period_s or not damping:
        return row

    def pendulum(f: np.ndarray) -> np.ndarray:
        s, omega = 2j * np.pi * f, 2 * np.pi / period_s
        return np.asarray(gain * s**2 / (s**2 + 2 * damping * omega * s + omega**2))

    reference_hz = _ABOVE_CORNER / period_s
    return row | {"reference_hz": reference_hz} | tabulated(pendulum, reference_hz, None)
