"""COSMOS 1.20: counts (V0), and uncorrected (V1) and corrected (V2) motion."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import numpy as np

from sitelake.etl.metadata.channels import STRUCTURE
from sitelake.etl.readers.content import SPECTRA, Content, PassedOver, Row
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards, numbered
from sitelake.etl.readers.waveforms.agencies.wording import instant, number_in, time_in
from sitelake.etl.readers.waveforms.headers import check_peak
from sitelake.etl.readers.waveforms.trace import Trace, sensor_name, station_name, timing
from sitelake.etl.units import ACCELERATION, GRAVITY_M_S2, parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(r"(?i).{0,40}\(Format v0?1\.\d+ with +(\d+) text lines\)")

Values = Mapping[int, float]
_ANNOUNCED = r"\s*(\d+)\s.*Format\s*=\s*\(?\s*(?:\d+P,?)?\d*[IFEGD](\d+)"
_UNKNOWN = -999
_COUNTS = 50
_UNITS = {2: "g", 4: "cm/s2", 5: "cm/s", 6: "cm", 10: "gal", 11: "mg"}
_STRUCTURES = range(10, 50)
_DIRECTIONS = {400: "UP", 401: "DOWN", 402: "UP", 700: "H1", 701: "H2"}


def read(data: bytes) -> Content:
    cards, traces, stages = Cards(data), list[Trace](), set()
    while cards.more():
        stage, trace = _channel(cards, len(traces) + 1)
        stages.add(stage)
        traces.append(trace)
    return Content(f"COSMOS V{min(stages)}", "waveforms", traces)


def _channel(cards: Cards, number: int) -> tuple[int, Trace]:
    title = cards.expect(SIGNATURE.pattern, "a channel's first")
    if "spectr" in title[0].lower():
        raise PassedOver(SPECTRA)
    text = [title.string, *cards.lines(int(title[1]) - 1), *[""] * 13]
    ints = numbered(_block(cards, "integers"), _UNKNOWN)
    if (stage := ints.get(1)) == 3:
        raise PassedOver(SPECTRA)
    reals = numbered(_block(cards, "reals"), _UNKNOWN)
    comments = cards.lines(int(cards.expect(r"\s*(\d+)\s+Comment", "the count of comments")[1]))
    values = _block(cards, "samples")
    cards.expect(r"\s*End.of.data|/&", "End-of-data")
    if stage not in (0, 1, 2) or reals.get(62, 0) <= 0:
        raise InputError("the header lacks its stage (integer 1) or its step (real 62)")
    check_peak(values, reals.get(64), 1e-6)
    origin = _origin(text[3])
    return int(stage), Trace(
        sampling_rate_hz=1000 / reals[62],
        **timing(_start(ints, reals), origin, text[1]),
        **_samples(values, ints, reals),
        **_names(text, comments, ints, number),
        band_low_hz=max(reals.get(54, 0), 0) or None,
        band_high_hz=max(reals.get(57, 0), 0) or None,
        event_latitude=reals.get(10),
        event_longitude=reals.get(11),
        event_depth_km=reals.get(12),
        event_magnitude=next((reals[x] for x in (13, 15, 14, 16) if reals.get(x)), None),
        latitude=reals.get(1),
        longitude=reals.get(2),
        elevation_m=reals.get(3),
    )


def _block(cards: Cards, what: str) -> np.ndarray:
    count, width = cards.expect(_ANNOUNCED, f"the count and format of the {what}").groups()
    return cards.numbers(int(count), int(width), what)


def _start(ints: Values, reals: Values) -> datetime | None:
    if not {40, 44, 45} <= ints.keys():
        return None
    clock = ints[44], ints[45], reals.get(30, 0)
    if {42, 43} <= ints.keys():
        return instant(ints[40], ints[42], ints[43], *clock)
    return instant(ints[40], 1, 1, *clock) + timedelta(ints[41] - 1) if 41 in ints else None


def _origin(line: str) -> datetime | None:
    """Only the text has it. One in local time is left to a catalogue."""
    if re.search(r"\b[A-Z]{1,2}[SD]T\b", line):
        return None
    line = re.sub(r"\b(\d\d?)/ ?(\d\d?)/(\d{4})\b", r"\3/\1/\2", line)
    return time_in(line, UTC)


def _samples(values: np.ndarray, ints: Values, reals: Values) -> Row:
    """g = count × µV per count × 10⁻⁶ / (V per g × gain)."""
    if ints.get(3) == _COUNTS:
        whole = np.abs(values).max() < 2**31 and (values == values.round()).all()
        counts = {"data": values.astype(np.int32) if whole else values}
        if ints.get(2) != 1 or not reals.get(22) or not reals.get(42):
            return counts
        g = reals[22] * 1e-6 / (reals[42] * (reals.get(47) or 1))
        return counts | {"unit": ACCELERATION, "scale": g * GRAVITY_M_S2}
    if not (name := _UNITS.get(int(ints.get(3, 0)))):
        raise InputError(f"the unit's code (integer 3) is {ints.get(3)}, which is not known")
    unit, scale = parse_unit(name)
    return {"data": values, "unit": unit, "scale": scale}


def _names(text: list[str], comments: list[str], ints: Values, number: int) -> Row:
    location = text[8].partition("Location:")[2].strip()
    own_number = int(number_in(text[8], r"Sta\s+Chan") or number)
    aim = _direction(ints, text[8])
    on_structure = ints.get(19, 0) in _STRUCTURES or mounting.is_aloft(location)
    names = mounting.sensor_at(location, own_number, on_structure)
    if seed := re.search(r"<SCNL>\s*(\w+)\.(\w+)\.(\w*)\.([\w-]*)", "\n".join(comments)):
        if not names["sensor"].startswith(STRUCTURE):
            names["sensor"] = sensor_name(seed[4], seed[2])
        return aim | names | {"station_id": station_name(seed[3], seed[1]), "channel": seed[2]}
    if not aim:
        raise InputError(f"nothing says where channel {own_number} points")
    if names["sensor"] == "surface" and ints.get(19, 0) >= _STRUCTURES.stop and location:
        names["sensor"] = "-".join(re.findall(r"\w+", location.lower()))  # one of an array
    code = re.search(r"Code:\s*(\w+)\s?-\s?(\w+)", text[4])
    station = station_name(*code.groups()) if code else f"{ints[8]:.0f}" if 8 in ints else None
    return aim | names | {"station_id": station}


def _direction(ints: Values, line: str) -> Row:
    """North is 360, and 0 says nothing."""
    true, relative = int(ints.get(54, 0)), int(ints.get(55, 0))
    if word := _DIRECTIONS.get(true or relative):
        return mounting.direction(word)
    if 0 < true <= 360:
        return mounting.level(float(true))
    if 0 < relative <= 360:
        north = ints.get(21)
        return (
            mounting.direction(f"{relative} DegR")
            if north is None
            else mounting.level(north + relative)
        )
    said = re.search(r"(?i)Chan[^:]*:\s*(Up|Down|[1-9]\d* *DegR?)", line)
    return mounting.direction(said[1]) if said else {}
